package io.waybill.intermezzo.ignore;

import com.google.re2j.Pattern;
import com.google.re2j.PatternSyntaxException;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** One pattern in gitignore's syntax. RE2 matches it without backtracking, so the time is linear in the path's length. */
final class IgnorePattern {
    private static final String WILDCARDS = "*?[]\\";

    private final boolean negated;
    private final boolean foldersOnly;

    /** Whether the pattern matches the whole path, and not just the last name. */
    private final boolean anchored;

    /** The literal prefix and suffix, which reject most paths without running the matcher. */
    private final String start;

    private final String end;
    private final Pattern matcher;

    /** Throws an {@link IllegalArgumentException} if the line is not a valid pattern. */
    IgnorePattern(String line) {
        negated = line.startsWith("!");
        foldersOnly = line.endsWith("/");
        String bare = line.substring(negated ? 1 : 0, line.length() - (foldersOnly ? 1 : 0));
        anchored = bare.contains("/");
        List<String> names =
                Stream.of(bare.split("/", -1)).filter(name -> !name.isEmpty()).toList();
        if (names.isEmpty()) {
            throw new IllegalArgumentException("it names nothing");
        }
        String glob = String.join("/", names);
        int[] wild = IntStream.range(0, glob.length())
                .filter(at -> WILDCARDS.indexOf(glob.charAt(at)) >= 0)
                .toArray();
        start = wild.length == 0 ? glob : glob.substring(0, wild[0]);
        end = glob.substring(Math.max(wild.length == 0 ? 0 : wild[wild.length - 1] + 1, glob.lastIndexOf('/') + 1));
        try {
            matcher = Pattern.compile(regexOf(names), Pattern.DOTALL);
        } catch (PatternSyntaxException e) {
            throw new IllegalArgumentException(e.getDescription(), e);
        }
    }

    boolean isNegated() {
        return negated;
    }

    boolean matches(String path, String name, boolean folder) {
        String text = anchored ? path : name;
        return (folder || !foldersOnly) && text.startsWith(start) && text.endsWith(end) && matcher.matches(text);
    }

    private static String regexOf(List<String> names) {
        StringBuilder regex = new StringBuilder();
        for (int at = 0; at < names.size(); at++) {
            boolean last = at == names.size() - 1;
            if (!names.get(at).equals("**")) {
                appendName(names.get(at).codePoints().toArray(), regex);
                regex.append(last ? "" : "/");
            } else if (last || !names.get(at + 1).equals("**")) {
                regex.append(last ? ".+" : "(?:.*/)?");
            }
        }
        return regex.toString();
    }

    private static void appendName(int[] glob, StringBuilder regex) {
        boolean starred = false;
        for (int at = 0; at < glob.length; ) {
            boolean star = glob[at] == '*';
            if (star || glob[at] == '?') {
                regex.append(!star ? "[^/]" : starred ? "" : "[^/]*");
                at++;
            } else {
                at = glob[at] == '[' ? appendClass(glob, at + 1, regex) : appendLiteral(glob, at, regex);
            }
            starred = star;
        }
    }

    /** Takes the index after the opening bracket, and returns the index after the closing one. */
    private static int appendClass(int[] glob, int from, StringBuilder regex) {
        boolean inverse = from < glob.length && (glob[from] == '!' || glob[from] == '^');
        int first = inverse ? from + 1 : from;
        regex.append(inverse ? "[^/" : "[");
        for (int at = first; at < glob.length; ) {
            int named = endOfNamedClass(glob, at);
            if (glob[at] == ']' && at > first) {
                regex.append(']');
                return at + 1;
            } else if (named > at) {
                regex.append(new String(glob, at, named - at));
                at = named;
            } else if (glob[at] == '-' && at > first && at + 1 < glob.length && glob[at + 1] != ']') {
                regex.append('-');
                at++;
            } else {
                at = appendLiteral(glob, at, regex);
            }
        }
        throw new IllegalArgumentException("a bracket is not closed");
    }

    /** Returns the index after a class such as {@code [:digit:]}, or {@code from} if none starts there. */
    private static int endOfNamedClass(int[] glob, int from) {
        int at = from + 2;
        if (at >= glob.length || glob[from] != '[' || glob[from + 1] != ':') {
            return from;
        }
        while (at < glob.length && Character.isLetter(glob[at])) {
            at++;
        }
        return at + 1 < glob.length && glob[at] == ':' && glob[at + 1] == ']' ? at + 2 : from;
    }

    private static int appendLiteral(int[] glob, int from, StringBuilder regex) {
        int at = glob[from] == '\\' ? from + 1 : from;
        if (at == glob.length) {
            throw new IllegalArgumentException("a backslash escapes nothing");
        }
        regex.append("\\x{").append(Integer.toHexString(glob[at])).append('}');
        return at + 1;
    }
}
