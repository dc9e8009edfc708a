package io.waybill.eventlog.text;

import static java.util.Objects.requireNonNull;

import java.math.BigDecimal;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;

/** Reads a length of time as people type it, in flags and files alike. */
public final class Durations {
    public static final String EXAMPLES = "500ms, 30s, 1.5h, 1h30m, 90d, 2w or PT30M";

    private static final String PART = "(\\d{1,9}(?:\\.\\d{1,9})?)\\h?(ms|s|m|h|d|w)\\h?";
    private static final Pattern PARTS = Pattern.compile(PART);
    private static final Pattern WHOLE = Pattern.compile("(?:" + PART + "){1,6}");
    private static final Map<String, Long> MILLIS =
            Map.of("ms", 1L, "s", 1000L, "m", 60_000L, "h", 3_600_000L, "d", 86_400_000L, "w", 604_800_000L);

    private Durations() {}

    /** Returns empty if the text is no duration. Units are lower case, since M could mean minutes or months. */
    public static Optional<Duration> parse(String text) {
        if (text.equals("0")) {
            return Optional.of(Duration.ZERO);
        }
        if (WHOLE.matcher(text).matches()) {
            return Optional.of(Duration.ofMillis(PARTS.matcher(text)
                    .results()
                    .mapToLong(part -> new BigDecimal(part.group(1))
                            .multiply(BigDecimal.valueOf(requireNonNull(MILLIS.get(part.group(2)))))
                            .longValue())
                    .sum()));
        }
        try {
            return Optional.of(Duration.parse(text)).filter(iso -> !iso.isNegative() && iso.toDays() < 1_000_000_000);
        } catch (DateTimeParseException e) {
            return Optional.empty();
        }
    }
}
