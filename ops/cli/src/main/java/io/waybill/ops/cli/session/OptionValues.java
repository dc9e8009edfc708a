package io.waybill.ops.cli.session;

import io.waybill.client.Range;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.sites.rules.roster.Addresses;
import io.waybill.eventlog.text.Durations;
import io.waybill.eventlog.text.Sizes;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Parses the durations, times, sizes, rates and ranges that options take. */
public final class OptionValues {
    private OptionValues() {}

    /** A time, where a bare duration means that long ago. */
    public static final class Past implements ITypeConverter<Instant> {
        @Override
        public Instant convert(String text) {
            return time(text, -1);
        }
    }

    /** A time, where a bare duration means that long from now. */
    public static final class Ahead implements ITypeConverter<Instant> {
        @Override
        public Instant convert(String text) {
            return time(text, 1);
        }
    }

    /** Bytes, or a number of KiB, MiB, GiB or TiB. */
    public static final class Size implements ITypeConverter<Long> {
        @Override
        public Long convert(String text) {
            return Sizes.parse(text)
                    .orElseThrow(() ->
                            new TypeConversionException("BadSize: \"" + text + "\" is not like " + Sizes.EXAMPLES));
        }
    }

    /** Bits a second, as in 64kbit, where k is 1000. It gives bytes a second, and 0 is no limit. */
    public static final class Rate implements ITypeConverter<Long> {
        private static final long LEAST = 500;

        @Override
        public Long convert(String text) {
            Matcher rate = Pattern.compile("(?i)(\\d{1,9}(?:\\.\\d{1,3})?) ?([kmg]?)bit(?:/s)?")
                    .matcher(text);
            if (text.equals("0")) {
                return 0L;
            }
            if (!rate.matches()) {
                throw new TypeConversionException("BadRate: \"" + text + "\" is not like 64kbit or 2Mbit");
            }
            int power = rate.group(2).isEmpty()
                    ? 0
                    : 3 * (1 + "kmg".indexOf(rate.group(2).toLowerCase(Locale.ROOT)));
            BigDecimal bits = new BigDecimal(rate.group(1)).scaleByPowerOfTen(power);
            if (bits.signum() > 0 && bits.longValue() / Byte.SIZE < LEAST) {
                throw new TypeConversionException("BadRate: " + text + " is below the lowest rate, 4kbit");
            }
            return bits.longValue() / Byte.SIZE;
        }
    }

    /** A privilege, as in write:spool:orders. The node checks its service and its prefix. */
    public static final class PrivilegeText implements ITypeConverter<String> {
        @Override
        public String convert(String text) {
            try {
                Privileges.parse(text);
                return text;
            } catch (RefusedException e) {
                throw new TypeConversionException(e.getMessage());
            }
        }
    }

    public static Duration duration(String text) {
        return Durations.parse(text)
                .orElseThrow(() ->
                        new TypeConversionException("BadDuration: \"" + text + "\" is not like " + Durations.EXAMPLES));
    }

    public static Endpoint endpoint(String text) {
        return Endpoint.parse(text)
                .orElseThrow(() -> new TypeConversionException("BadAddress: \"" + text + "\" is not HOST:PORT"));
    }

    public static int positive(String option, int value) {
        if (value < 1) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", option + " must be at least 1");
        }
        return value;
    }

    public static Range range(String text) {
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
    public static <T> Map<Integer, T> keys(List<String> pairs, Function<String, T> parse) {
        Map<Integer, T> keys = new TreeMap<>();
        for (String pair : pairs) {
            try {
                if (!pair.matches("[1-9]=.+")
                        || keys.put(pair.charAt(0) - '0', parse.apply(pair.substring(2))) != null) {
                    throw new CommandFailure(
                            ExitCode.USAGE,
                            "BadParameter",
                            "--key " + pair + ": give each of the keys 1 to 9 at most once, as in --key 1=55");
                }
            } catch (NumberFormatException e) {
                throw new CommandFailure(
                        ExitCode.USAGE, "BadParameter", "--key " + pair + ": the value must be a whole number");
            } catch (TypeConversionException e) {
                throw new CommandFailure(ExitCode.USAGE, "--key " + pair, String.valueOf(e.getMessage()));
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
            if (text.matches("[+-]?(\\d[\\d.]* ?[a-z].*|P.+)")) {
                int sign = text.startsWith("+") ? 1 : text.startsWith("-") ? -1 : direction;
                return Instant.now()
                        .plus(duration(text.replaceFirst("^[+-]", "")).multipliedBy(sign));
            }
            if (text.matches("[\\d-]+")) {
                return LocalDate.parse(text)
                        .atStartOfDay(ZoneId.systemDefault())
                        .toInstant();
            }
            // As in ISO 8601, or as `date` and git print it: 2030-01-31 12:00:00 +0100.
            String iso = text.toUpperCase(Locale.ROOT)
                    .replaceFirst("^([\\d-]+) +", "$1T")
                    .replaceFirst(" *(UTC|Z)$", "Z")
                    .replaceFirst("(:[\\d.]+) *([+-]\\d\\d):?(\\d\\d)$", "$1$2:$3");
            return iso.matches(".*T.*[Z+-].*")
                    ? OffsetDateTime.parse(iso).toInstant()
                    : LocalDateTime.parse(iso).atZone(ZoneId.systemDefault()).toInstant();
        } catch (DateTimeException e) {
            throw new TypeConversionException("BadTime: \"" + text
                    + "\" is not like 2030-01-31T12:00:00Z, 2030-01-31 12:00, 2030-01-31, 12h or now");
        }
    }

    /** Checks the form of an address at which another site is to dial this one. */
    public static final class Address implements ITypeConverter<String> {
        @Override
        public String convert(String text) {
            try {
                return Addresses.check(List.of(text)).get(0);
            } catch (RefusedException e) {
                throw new TypeConversionException(e.refusal().getMessage());
            }
        }
    }
}
