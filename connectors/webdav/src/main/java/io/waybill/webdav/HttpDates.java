package io.waybill.webdav;

import io.netty.handler.codec.DateFormatter;
import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Parses and formats the times in HTTP headers. */
final class HttpDates {
    /** Netty's date parser accepts no longer text. */
    private static final int MAX_CHARS = 64;

    private HttpDates() {}

    /** Returns null for text that is in none of HTTP's three date formats. */
    static @Nullable Instant parse(String text) {
        return Optional.of(text)
                .filter(date -> date.length() <= MAX_CHARS)
                .map(DateFormatter::parseHttpDate)
                .map(Date::toInstant)
                .orElse(null);
    }

    /** Returns null for text that is not a number of seconds since 1970. */
    static @Nullable Instant parseSeconds(String text) {
        return text.matches("-?\\d{1,12}(\\.\\d{1,9})?") ? Instant.EPOCH.plus(Duration.parse("PT" + text + "S")) : null;
    }

    static String modified(Inode inode) {
        return DateFormatter.format(Date.from(Inodes.timeOf(inode)));
    }
}
