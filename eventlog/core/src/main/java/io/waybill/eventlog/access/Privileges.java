package io.waybill.eventlog.access;

import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import java.util.List;
import java.util.Locale;

/** Reads, checks and writes privileges, whose form is {@code RIGHT:SERVICE} or {@code RIGHT:SERVICE:PREFIX}. */
public final class Privileges {
    private static final List<String> SERVICES =
            List.of("*", "spool", "pkg", "imip", "cluster", "fs", "site", "registry", "node", RequiredRight.TOKENS);

    private Privileges() {}

    /** Splits the text into its parts, which {@link #check} has yet to accept. */
    public static Privilege parse(String text) {
        String[] parts = text.split(":", 3);
        if (parts.length < 2 || !List.of("read", "write", "admin").contains(parts[0])) {
            throw Problem.BAD_PARAMETER.exception(
                    "a privilege is read, write or admin, a service and perhaps a prefix, as in write:spool:orders, not \"%s\"",
                    text);
        }
        return new Privilege(
                Right.valueOf(parts[0].toUpperCase(Locale.ROOT)), parts[1], parts.length > 2 ? parts[2] : "");
    }

    /** Returns the privilege with its prefix in normal form. */
    public static Privilege check(Privilege given) {
        if (!SERVICES.contains(given.getService())) {
            throw Problem.BAD_PARAMETER.exception(
                    "there is no service %s; a privilege is for one of %s", given.getService(), SERVICES);
        }
        if (given.getPrefix().isEmpty()) {
            return given;
        }
        if (!RequiredRight.hasNames(given.getService())) {
            throw Problem.BAD_PARAMETER.exception("a privilege for %s takes no prefix", given.getService());
        }
        if (given.getPrefix().endsWith("*")) {
            throw Problem.BAD_PARAMETER.exception("a prefix is no pattern; leave the star off %s", given.getPrefix());
        }
        return new Privilege(given.getRight(), given.getService(), Names.check("a prefix", given.getPrefix()));
    }

    public static String format(Privilege privilege) {
        return privilege.getRight().name().toLowerCase(Locale.ROOT) + ":" + privilege.getService()
                + (privilege.getPrefix().isEmpty() ? "" : ":" + privilege.getPrefix());
    }
}
