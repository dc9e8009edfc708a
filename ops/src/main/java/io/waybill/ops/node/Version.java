package io.waybill.ops.node;

import static java.util.Objects.requireNonNullElse;

/** This release's number. */
public final class Version {
    private Version() {}

    public static String current() {
        return requireNonNullElse(Version.class.getPackage().getImplementationVersion(), "unpackaged");
    }
}
