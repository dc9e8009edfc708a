package io.waybill.spool.rules.state;

import static io.waybill.spool.rules.state.SpoolProblems.BAD_FILTER;
import static io.waybill.spool.rules.state.SpoolProblems.BAD_SUBJECT;

import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Checks message subjects and their filters, and matches them. Filters have MQTT's syntax, with the wildcards + and #. */
public final class Subjects {
    private static final int MAX_BYTES = 1024;
    public static final int MAX_FILTERS = 64;

    private Subjects() {}

    public static String check(String given) {
        String subject = checkName(BAD_SUBJECT, "a subject", given);
        if (subject.contains("+") || subject.contains("#")) {
            throw BAD_SUBJECT.exception("\"%s\" has + or #, which only a filter may have", subject);
        }
        return subject;
    }

    /** Checks the filters, and returns them in normal form without duplicates. */
    public static List<String> checkFilters(List<String> given) {
        if (given.size() > MAX_FILTERS) {
            throw BAD_FILTER.exception("there are %d filters, and the limit is %d", given.size(), MAX_FILTERS);
        }
        return given.stream().map(Subjects::checkFilter).distinct().toList();
    }

    /** An empty list matches every message. A message without a subject matches only an empty list and {@code #}. */
    public static boolean matches(List<String> filters, @Nullable String subject) {
        for (String filter : filters) {
            if (subject == null ? filter.equals("#") : matches(filter, subject)) {
                return true;
            }
        }
        return filters.isEmpty();
    }

    public static boolean matches(String filter, String subject) {
        if (subject.charAt(0) == '$' && filter.charAt(0) != '$') {
            return false;
        }
        int at = 0;
        for (int place = 0; place < filter.length(); place++) {
            char next = filter.charAt(place);
            if (next == '#') {
                return true;
            } else if (next == '+') {
                int slash = subject.indexOf('/', at);
                at = slash < 0 ? subject.length() : slash;
            } else if (at == subject.length()) {
                return filter.startsWith("/#", place);
            } else if (subject.charAt(at++) != next) {
                return false;
            }
        }
        return at == subject.length();
    }

    /** Returns the text before a filter's first wildcard. */
    public static String stemOf(String filter) {
        return filter.split("[+#]", 2)[0];
    }

    public static String checkFilter(String given) {
        String filter = checkName(BAD_FILTER, "a filter", given);
        if (!isWellFormed(filter)) {
            throw BAD_FILTER.exception(
                    "\"%s\" is not a filter: + stands for one whole level, as in a/+/c, and # for all the last ones, as in a/#",
                    filter);
        }
        return filter;
    }

    /** Whether a filter has its wildcards where they may stand. */
    public static boolean isWellFormed(String filter) {
        String[] levels = filter.split("/", -1);
        for (int place = 0; place < levels.length; place++) {
            String level = levels[place];
            if ((level.contains("+") && !level.equals("+"))
                    || (level.contains("#") && !(level.equals("#") && place == levels.length - 1))) {
                return false;
            }
        }
        return !filter.isEmpty();
    }

    private static String checkName(Problem problem, String what, String given) {
        try {
            return Names.check(what, given, MAX_BYTES);
        } catch (RefusedException bad) {
            throw problem.exception("%s", bad.refusal().getMessage());
        }
    }
}
