package io.waybill.eventlog.text;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Parses a size in bytes, as it is written in a command-line option or a configuration file. */
public final class Sizes {
    public static final String EXAMPLES = "500000, 512k, 10MB or 1.5GiB";

    private static final Pattern SIZE =
            Pattern.compile("(?i)(\\d{1,19})\\h?B?|(\\d{1,18}(?:\\.\\d{1,9})?)\\h?([KMGT])(?:i?B|i)?");
    private static final BigDecimal LARGEST = BigDecimal.valueOf(Long.MAX_VALUE);

    private Sizes() {}

    /** Returns empty if the text is not a size. All units are binary: 1k, 1KB and 1KiB each mean 1,024 bytes. */
    public static Optional<Long> parse(String text) {
        Matcher size = SIZE.matcher(text);
        if (!size.matches()) {
            return Optional.empty();
        }
        BigDecimal bytes = size.group(1) != null
                ? new BigDecimal(size.group(1))
                : new BigDecimal(size.group(2))
                        .multiply(BigDecimal.valueOf(1024)
                                .pow(1 + "KMGT".indexOf(size.group(3).toUpperCase(Locale.ROOT))));
        return Optional.of(bytes.setScale(0, RoundingMode.CEILING).min(LARGEST).longValue());
    }
}
