package io.waybill.eventlog;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.RefusalKind;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Holds this site's name, and the names of the sites that it is linked to. Both change while a node runs: sites join and are
 * retired, and a site without a name takes one from its invitation. Any thread may use this class.
 */
public final class SiteNames {
    /** This name means the own site wherever it is used, and is the name of a site that was given none. */
    public static final String LOCAL = "local";

    public static final Problem NO_SUCH_SITE = new Problem("NoSuchSite", RefusalKind.NOT_FOUND);

    /** A name of this length, with a suffix, still fits in a file's name. */
    public static final int MAX_BYTES = 200;

    private static final int MAX_SHOWN = 10;

    private final String given;
    private final List<String> listed;
    private volatile String own;
    private volatile Set<String> others;

    /** Takes the site's name at the start, and the other sites of its networks file. */
    public SiteNames(String own, List<String> listed) {
        this.own = own;
        this.listed = listed;
        given = own;
        others = new LinkedHashSet<>(listed);
    }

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

    public String own() {
        return own;
    }

    /** Returns the other sites of the networks file, including any that have been retired. */
    public List<String> listed() {
        return listed;
    }

    /** Returns the sites that items can be addressed to. The set never changes. */
    public Set<String> others() {
        return Collections.unmodifiableSet(others);
    }

    /** Takes the name that an invitation gives this site, unless the site was started with one. */
    public void setInvitedAs(String name) {
        own = given.equals(LOCAL) ? name : given;
    }

    public void setOthers(List<String> names) {
        others = new LinkedHashSet<>(names);
    }

    /** Returns {@link #LOCAL} for this site under either name, and refuses an unknown site. */
    public String resolve(String text) {
        String name = Names.check("a site's name", text);
        if (name.equals(own) || name.equals(LOCAL)) {
            return LOCAL;
        }
        Set<String> known = others;
        if (known.contains(name)) {
            return name;
        }
        throw NO_SUCH_SITE.exception(
                "there is no site %s; %s",
                name,
                known.isEmpty()
                        ? "add one with waybill site invite, or start the node with --join or --networks"
                        : known.size() > MAX_SHOWN
                                ? "waybill site list shows the others"
                                : "the others are " + String.join(", ", known));
    }
}
