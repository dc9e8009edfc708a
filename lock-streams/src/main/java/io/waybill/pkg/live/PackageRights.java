package io.waybill.pkg.live;

import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.pkg.rules.PackageRulebook;

/** Names the rights that a caller or another site needs on a package. */
public final class PackageRights {
    public static final String SERVICE = PackageRulebook.RULES.name();

    private PackageRights() {}

    public static RequiredRight toRead(String name) {
        return new RequiredRight(Right.READ, SERVICE, name);
    }

    public static RequiredRight toWrite(String name) {
        return new RequiredRight(Right.WRITE, SERVICE, name);
    }
}
