package io.waybill.webdav;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The part of a file that a Range header asks for. A length of zero means that the file has no such part. */
record ByteRange(long from, long length) {
    private static final Pattern ONE_RANGE = Pattern.compile("(?i)bytes=(\\d*+)-(\\d*+)");

    /** Returns empty for several ranges or a malformed one, which HTTP lets a server answer with the whole file. */
    static Optional<ByteRange> parse(String header, long size) {
        Matcher range = ONE_RANGE.matcher(header);
        if (!range.matches() || (range.group(1).isEmpty() && range.group(2).isEmpty())) {
            return Optional.empty();
        }
        long last = range.group(2).isEmpty() ? Long.MAX_VALUE : number(range.group(2));
        if (range.group(1).isEmpty()) {
            long length = Math.min(last, size);
            return size == 0 && last > 0 ? Optional.empty() : Optional.of(new ByteRange(size - length, length));
        }
        long first = number(range.group(1));
        return first > last
                ? Optional.empty()
                : Optional.of(new ByteRange(first, first >= size ? 0 : Math.min(last, size - 1) - first + 1));
    }

    String contentRange(long size) {
        return "bytes " + (length == 0 ? "*" : from + "-" + (from + length - 1)) + "/" + size;
    }

    private static long number(String digits) {
        try {
            return Long.parseLong(digits);
        } catch (NumberFormatException beyondAnyFile) {
            return Long.MAX_VALUE;
        }
    }
}
