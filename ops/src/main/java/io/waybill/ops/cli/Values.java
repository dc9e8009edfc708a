package io.waybill.ops.cli;

import io.waybill.client.Range;
import io.waybill.eventlog.net.Endpoint;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** How durations, times and ranges are written on the command line. */
final class Values {
    private Values() {}

    /** A time, where a bare duration means that long ago. */
    static final class Past implements ITypeConverter<Instant> {
        @Override
        public Instant convert(String text) {
            return time(text, -1);
        }
    }

    /** A time, where a bare duration means that long from now. */
    static final class Ahead implements ITypeConverter<Instant> {
        @Override
        public Instant convert(String text) {
            return time(text, 1);
        }
    }

    /** Bytes, or a number of KiB, MiB, GiB or TiB. */
    static final class Size implements ITypeConverter<Long> {
        @Override
        public Long convert(String text) {
            Matcher size =
                    Pattern.compile("(?i)(\\d{1,18})(?:([KMGT])(?:i?B)?|B)?").matcher(text);
            if (!size.matches()) {
                throw new TypeConversionException("BadSize: \"" + text + "\" is not like 500000, 64M or 2G");
            }
            int shift = size.group(2) == null
                    ? 0
                    : 10 * (1 + "KMGT".indexOf(size.group(2).toUpperCase(Locale.ROOT)));
            return Math.min(Long.parseLong(size.group(1)), Long.MAX_VALUE >> shift) << shift;
        }
    }

    static Duration duration(String text) {
        if (!text.matches("\\d{1,9}(ms|s|m|h|d)")) {
            throw new TypeConversionException("BadDuration: \"" + text + "\" is not like 500ms, 30s, 5m, 12h or 7d");
        }
        String unit = text.replaceAll("\\d", "");
        return Duration.of(
                Long.parseLong(text.substring(0, text.length() - unit.length())),
                switch (unit) {
                    case "ms" -> ChronoUnit.MILLIS;
                    case "s" -> ChronoUnit.SECONDS;
                    case "m" -> ChronoUnit.MINUTES;
                    case "h" -> ChronoUnit.HOURS;
                    default -> ChronoUnit.DAYS;
                });
    }

    static Endpoint endpoint(String text) {
        return Endpoint.parse(text)
                .orElseThrow(() -> new TypeConversionException("BadAddress: \"" + text + "\" is not HOST:PORT"));
    }

    static int positive(String option, int value) {
        if (value < 1) {
            throw new CommandFailure(Session.USAGE, "BadParameter", option + " must be at least 1");
        }
        return value;
    }

    static Range range(String text) {
        int dots = text.indexOf("..");
        try {
            if (dots < 0) {
                return Range.exactly(Long.parseLong(text));
            }
            String low = text.substring(0, dots);
            String high = text.substring(dots + 2);
            return new Range(
                    low.isEmpty() ? Long.MIN_VALUE : Long.parseLong(low),
                    high.isEmpty() ? Long.MAX_VALUE : Long.parseLong(high));
        } catch (NumberFormatException e) {
            throw new TypeConversionException(
                    "BadRange: \"" + text + "\" is not A..B, A.., ..B or A, with whole numbers");
        }
    }

    /** Parses the values of {@code --key}. A key that is given twice is refused, since one value would be ignored. */
    static <T> Map<Integer, T> keys(List<String> pairs, Function<String, T> parse) {
        Map<Integer, T> keys = new TreeMap<>();
        for (String pair : pairs) {
            try {
                if (!pair.matches("[1-9]=.+")
                        || keys.put(pair.charAt(0) - '0', parse.apply(pair.substring(2))) != null) {
                    throw new CommandFailure(
                            Session.USAGE,
                            "BadParameter",
                            "--key " + pair + ": give each of the keys 1 to 9 at most once, as in --key 1=55");
                }
            } catch (NumberFormatException e) {
                throw new CommandFailure(
                        Session.USAGE, "BadParameter", "--key " + pair + ": the value must be a whole number");
            } catch (TypeConversionException e) {
                throw new CommandFailure(Session.USAGE, "--key " + pair, String.valueOf(e.getMessage()));
            }
        }
        return keys;
    }

    /** A sign overrides the usual direction. A time without an offset is in this machine's zone. */
    private static Instant time(String text, int direction) {
        try {
            if (text.equals("now")) {
                return Instant.now();
            }
            if (text.matches("[+-]?\\d+[a-z]+")) {
                int sign = text.startsWith("+") ? 1 : text.startsWith("-") ? -1 : direction;
                return Instant.now()
                        .plus(duration(text.replaceFirst("^[+-]", "")).multipliedBy(sign));
            }
            if (text.matches("[\\d-]+")) {
                return LocalDate.parse(text)
                        .atStartOfDay(ZoneId.systemDefault())
                        .toInstant();
            }
            return text.matches(".*T.*[Z+-].*")
                    ? OffsetDateTime.parse(text).toInstant()
                    : LocalDateTime.parse(text).atZone(ZoneId.systemDefault()).toInstant();
        } catch (DateTimeException e) {
            throw new TypeConversionException(
                    "BadTime: \"" + text + "\" is not like 2030-01-31T12:00:00Z, 2030-01-31, 12h or now");
        }
    }
}
