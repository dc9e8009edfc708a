package io.waybill.webdav;

import io.netty.handler.codec.DateFormatter;
import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.Inodes;
import java.time.Instant;
import java.util.Date;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Times as HTTP spells them. */
final class HttpDates {
    private HttpDates() {}

    /** Null for what is in none of HTTP's three forms. */
    static @Nullable Instant parse(String text) {
        return Optional.ofNullable(DateFormatter.parseHttpDate(text))
                .map(Date::toInstant)
                .orElse(null);
    }

    static String modified(Inode inode) {
        return DateFormatter.format(Date.from(Inodes.timeOf(inode)));
    }
}
