package io.waybill.webdav;

import io.netty.handler.codec.DateFormatter;
import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.Inodes;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Times as HTTP spells them. */
final class HttpDates {
    /** The parser takes no more. */
    private static final int MAX_CHARS = 64;

    private HttpDates() {}

    /** Null for what is in none of HTTP's three forms. */
    static @Nullable Instant parse(String text) {
        return Optional.of(text)
                .filter(date -> date.length() <= MAX_CHARS)
                .map(DateFormatter::parseHttpDate)
                .map(Date::toInstant)
                .orElse(null);
    }

    /** Null for what is not a number of seconds since 1970. */
    static @Nullable Instant parseSeconds(String text) {
        return text.matches("-?\\d{1,12}(\\.\\d{1,9})?") ? Instant.EPOCH.plus(Duration.parse("PT" + text + "S")) : null;
    }

    static String modified(Inode inode) {
        return DateFormatter.format(Date.from(Inodes.timeOf(inode)));
    }
}
