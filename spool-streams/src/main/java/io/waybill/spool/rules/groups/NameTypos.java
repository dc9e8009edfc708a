package io.waybill.spool.rules.groups;

import java.util.Locale;

/** Detects whether a new group's name is probably a typo of an existing name. */
final class NameTypos {
    /** Shorter names differ by one letter all the time. */
    private static final int MIN_LENGTH = 4;

    private NameTypos() {}

    /**
     * Whether two names differ only in case, by one character, or by two that have changed places. Names that are
     * numbered or lettered, such as pool1 and pool2 or pool-a and pool-b, differ on purpose.
     */
    static boolean areAlike(String one, String other) {
        String left = one.toLowerCase(Locale.ROOT);
        String right = other.toLowerCase(Locale.ROOT);
        int shorter = Math.min(left.length(), right.length());
        int start = 0;
        while (start < shorter && left.charAt(start) == right.charAt(start)) {
            start++;
        }
        int end = 0;
        while (start + end < shorter
                && left.charAt(left.length() - 1 - end) == right.charAt(right.length() - 1 - end)) {
            end++;
        }
        String mine = left.substring(start, left.length() - end);
        String theirs = right.substring(start, right.length() - end);
        boolean typo = (mine.length() <= 1 && theirs.length() <= 1)
                || (mine.length() == 2 && theirs.contentEquals(new StringBuilder(mine).reverse()));
        boolean numbered = (mine + theirs).chars().anyMatch(Character::isDigit);
        boolean lettered = !isLetter(left, start - 1) && !isLetter(left, left.length() - end);
        return left.equals(right) || (shorter >= MIN_LENGTH && typo && !numbered && !lettered);
    }

    private static boolean isLetter(String name, int place) {
        return place >= 0 && place < name.length() && Character.isLetter(name.charAt(place));
    }
}
