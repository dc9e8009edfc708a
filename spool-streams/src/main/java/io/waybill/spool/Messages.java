package io.waybill.spool;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Range;
import io.waybill.eventlog.chunks.Chunks;
import java.time.Instant;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Questions about a single message. */
public final class Messages {
    private Messages() {}

    public static boolean isCheckpoint(Held held) {
        return held.getCovers() != null;
    }

    public static boolean hasExpired(Held held, Instant now) {
        return hasExpired(held.getMessage(), now);
    }

    static Position position(Held held) {
        return new Position(held.getTime(), held.getSeq());
    }

    static boolean hasExpired(Message message, Instant now) {
        Instant expires = message.getExpires();
        return expires != null && !now.isBefore(expires);
    }

    /** The length of the payload, wherever it is kept. */
    public static long size(Message message) {
        return message.getBody().remaining() + Chunks.totalBytes(message.getChunks());
    }

    /** About the space that it takes in a block, in a way that no encoding affects. */
    static int weight(Message message) {
        int weight = 32
                + message.getBody().remaining()
                + 36 * message.getChunks().size()
                + 12 * message.getKeys().size();
        for (String keyword : message.getKeywords()) {
            weight += 1 + keyword.length();
        }
        return weight
                + Objects.toString(message.getSender(), "").length()
                + Objects.toString(message.getSpooler(), "").length();
    }

    /** No pattern matches everything. */
    static boolean matches(@Nullable Pattern pattern, Held held) {
        if (pattern == null) {
            return true;
        }
        Message message = held.getMessage();
        for (Map.Entry<String, Range> constraint : pattern.getKeys().entrySet()) {
            Long value = message.getKeys().get(constraint.getKey());
            if (value == null || !contains(constraint.getValue(), value)) {
                return false;
            }
        }
        return (pattern.getSeq() == null || contains(pattern.getSeq(), held.getSeq()))
                && (pattern.getSince() == null || !held.getTime().isBefore(pattern.getSince()))
                && (pattern.getUntil() == null || !held.getTime().isAfter(pattern.getUntil()))
                && (pattern.getSender() == null || pattern.getSender().equals(message.getSender()))
                && (pattern.getSpooler() == null || pattern.getSpooler().equals(message.getSpooler()))
                && (pattern.getKeywords() == null || pattern.getKeywords().equals(message.getKeywords()));
    }

    private static boolean contains(Range range, long value) {
        return (range.getLow() == null || value >= range.getLow())
                && (range.getHigh() == null || value <= range.getHigh());
    }
}
