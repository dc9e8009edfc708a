package io.waybill.ops.node;

import static java.util.Objects.requireNonNullElse;

/** Gives the version number of this build. */
public final class Release {
    private Release() {}

    public static String current() {
        return requireNonNullElse(Release.class.getPackage().getImplementationVersion(), "unpackaged");
    }
}
