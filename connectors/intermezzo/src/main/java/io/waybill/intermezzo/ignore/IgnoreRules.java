package io.waybill.intermezzo.ignore;

import io.waybill.eventlog.text.TextReader;
import io.waybill.eventlog.trees.TreePaths;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The patterns of an ignore file. Of those that match a path, the last decides. */
public final class IgnoreRules {
    public static final IgnoreRules NONE = new IgnoreRules(List.of(), List.of());

    private static final int MAX_PATTERNS = 10_000;
    private static final int MAX_CHARS = 200_000;

    private final List<String> lines;
    private final List<IgnorePattern> patterns;

    private IgnoreRules(List<String> lines, List<IgnorePattern> patterns) {
        this.lines = lines;
        this.patterns = patterns;
    }

    /** Returns the file's rules, or this object if they are unchanged. Throws a {@link TextException} that names a bad line. */
    public IgnoreRules reread(Path file) {
        List<String> found = new ArrayList<>();
        List<IgnorePattern> compiled = new ArrayList<>();
        int chars = 0;
        try (TextReader reader = TextReader.open(file, TreePaths.MAX_BYTES)) {
            for (TextReader.Line line = reader.next(); line != null; line = reader.next()) {
                String text = trimmed(line.text());
                if (text.isEmpty() || text.startsWith("#")) {
                    continue;
                }
                chars += text.length();
                int place = found.size();
                if (place == MAX_PATTERNS || chars > MAX_CHARS) {
                    throw line.problem("an ignore file has up to " + MAX_PATTERNS + " patterns, of " + MAX_CHARS
                            + " characters in all");
                }
                try {
                    compiled.add(
                            place < lines.size() && lines.get(place).equals(text)
                                    ? patterns.get(place)
                                    : new IgnorePattern(text));
                } catch (IllegalArgumentException malformed) {
                    throw line.problem("\"" + text + "\" is not a pattern: " + malformed.getMessage());
                }
                found.add(text);
            }
        }
        return found.equals(lines) ? this : new IgnoreRules(found, compiled);
    }

    public boolean isEmpty() {
        return patterns.isEmpty();
    }

    /** Tests only the path itself, and not the folders above it. */
    public boolean ignores(String path, boolean folder) {
        String name = TreePaths.nameOf(path);
        for (int at = patterns.size() - 1; at >= 0; at--) {
            if (patterns.get(at).matches(path, name, folder)) {
                return !patterns.get(at).isNegated();
            }
        }
        return false;
    }

    /** As in git, space at the end counts only after a backslash. */
    private static String trimmed(String line) {
        int from = 0;
        int to = line.length();
        while (from < to && isBlank(line.charAt(from))) {
            from++;
        }
        while (to > from && isBlank(line.charAt(to - 1)) && line.charAt(to - 2) != '\\') {
            to--;
        }
        return line.substring(from, to);
    }

    private static boolean isBlank(int sign) {
        return sign == '\t' || Character.getType(sign) == Character.SPACE_SEPARATOR;
    }
}
