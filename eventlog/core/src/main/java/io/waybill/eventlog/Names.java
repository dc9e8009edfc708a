package io.waybill.eventlog;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.text.Normalizer;
import java.util.Arrays;

/** Checks the names that users give. A name is Unicode in NFC, has 1 to 255 bytes, and has no control characters. */
public final class Names {
    public static final int MAX_BYTES = 255;

    private Names() {}

    /** Returns the name in NFC. A refusal calls it {@code what}, such as "a spool's name". */
    public static String check(String what, String name) {
        return check(what, name, MAX_BYTES);
    }

    public static String check(String what, String name, int maxBytes) {
        if (name.isEmpty()) {
            throw Problem.BAD_NAME.exception("%s cannot be empty", what);
        }
        if (name.length() <= maxBytes && isPrintableAscii(name)) {
            return name;
        }
        // Normalising takes quadratic time at worst, and never shortens a text to a quarter.
        String normal = name.length() > 4L * maxBytes ? name : Normalizer.normalize(name, Normalizer.Form.NFC);
        int bytes = normal.getBytes(UTF_8).length;
        if (bytes > maxBytes) {
            throw Problem.BAD_NAME.exception("%s has %d bytes, and the limit is %d", what, bytes, maxBytes);
        }
        normal.codePoints().forEach(point -> {
            if (Character.isISOControl(point) || Character.getType(point) == Character.SURROGATE) {
                throw Problem.BAD_NAME.exception("%s cannot contain U+%04X", what, point);
            }
        });
        return normal;
    }

    /** Checks a key, which is a name that can also be a segment of a URL's path. */
    public static String checkKey(String key) {
        if (key.equals(".") || key.equals("..")) {
            throw Problem.BAD_NAME.exception("a name cannot be \"%s\"", key);
        }
        return check("a name", key);
    }

    /** Compares names by their UTF-8 bytes, which is their order in lists. */
    public static int compare(String left, String right) {
        return Arrays.compareUnsigned(left.getBytes(UTF_8), right.getBytes(UTF_8));
    }

    private static boolean isPrintableAscii(String name) {
        for (int at = 0; at < name.length(); at++) {
            if (name.charAt(at) < ' ' || name.charAt(at) > '~') {
                return false;
            }
        }
        return true;
    }
}
