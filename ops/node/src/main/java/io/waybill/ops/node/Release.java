package io.waybill.ops.node;

import static java.util.Objects.requireNonNullElse;

/** This release's number. */
public final class Release {
    private Release() {}

    public static String current() {
        return requireNonNullElse(Release.class.getPackage().getImplementationVersion(), "unpackaged");
    }
}
