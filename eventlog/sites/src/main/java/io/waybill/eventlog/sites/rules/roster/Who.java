package io.waybill.eventlog.sites.rules.roster;

import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;

/** Reads the names under which rights are given: that of a site, or {@code tag:NAME} for all the sites with a tag. */
public final class Who {
    private static final String TAG = "tag:";

    private Who() {}

    public static boolean isTag(String who) {
        return who.startsWith(TAG);
    }

    public static String ofTag(String tag) {
        return TAG + tag;
    }

    /** Returns the name in normal form. */
    public static String check(String who) {
        return isTag(who) ? ofTag(checkTag(who)) : SiteNames.check(who);
    }

    /** Returns a tag's name in normal form, whether or not it is given with {@code tag:} before it. */
    public static String checkTag(String given) {
        String tag = Names.check("a tag", isTag(given) ? given.substring(TAG.length()) : given, SiteNames.MAX_BYTES);
        if (!tag.matches("[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N}._-]*")) {
            throw Problem.BAD_NAME.exception(
                    "\"%s\" is not a tag, which is a letter or a digit and then letters, digits, '.', '_' or '-'", tag);
        }
        return tag;
    }
}
