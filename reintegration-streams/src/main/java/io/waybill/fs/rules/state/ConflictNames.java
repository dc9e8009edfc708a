package io.waybill.fs.rules.state;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.Names;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;

/** Builds the name of a conflict copy, {@code name.conflict-<replica>-<time>.ext}, shortened to fit the limit on names. */
public final class ConflictNames {
    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);
    private static final int MAX_EXTENSION_CHARS = 16;

    private ConflictNames() {}

    public static String of(String name, String replica, Instant time, int attempt) {
        int dot = name.lastIndexOf('.');
        int cut = dot > 0 && name.length() - dot <= MAX_EXTENSION_CHARS ? dot : name.length();
        String ending = ".conflict-" + replica + "-" + TIME.format(time) + (attempt == 1 ? "" : "-" + attempt)
                + name.substring(cut);
        while ((name.substring(0, cut) + ending).getBytes(UTF_8).length > Names.MAX_BYTES) {
            cut = name.offsetByCodePoints(cut, -1);
        }
        return name.substring(0, cut) + ending;
    }
}
