package io.waybill.eventlog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.RefusalKind;
import java.util.List;

/** Holds this site's name, and the names of the sites that it is linked to. */
public record SiteNames(String own, List<String> others) {
    /** This name means the own site wherever it is used, and is the name of a site that was given none. */
    public static final String LOCAL = "local";

    public static final Problem NO_SUCH_SITE = new Problem("NoSuchSite", RefusalKind.NOT_FOUND);

    /** A name of this length, with a suffix, still fits in a file's name. */
    public static final int MAX_BYTES = 200;

    /** Returns the name in NFC. Fewer characters are allowed than in other names, since it names a file and is a word in one. */
    public static String check(String name) {
        String normal = Names.check("a site's name", name);
        if (!normal.matches("\\p{L}[\\p{L}\\p{M}\\p{N}._-]*") || normal.getBytes(UTF_8).length > MAX_BYTES) {
            throw Problem.BAD_NAME.exception(
                    "\"%s\" is not a site's name, which is a letter and then letters, digits, '.', '_' or '-', in %d bytes at most",
                    normal, MAX_BYTES);
        }
        if (normal.equals(LOCAL)) {
            throw Problem.BAD_NAME.exception("no site can be named %s, which means one's own", LOCAL);
        }
        return normal;
    }

    /** Returns {@link #LOCAL} for this site under either name, and refuses an unknown site. */
    public String resolve(String given) {
        String name = Names.check("a site's name", given);
        if (name.equals(own) || name.equals(LOCAL)) {
            return LOCAL;
        }
        if (!others.contains(name)) {
            throw NO_SUCH_SITE.exception(
                    "there is no site %s; %s",
                    name,
                    others.isEmpty()
                            ? "start the node with --site and --networks to join others"
                            : "the others are " + String.join(", ", others));
        }
        return name;
    }
}
