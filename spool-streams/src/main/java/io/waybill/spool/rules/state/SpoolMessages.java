package io.waybill.spool.rules.state;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.UserProperty;
import io.waybill.eventlog.chunks.Chunks;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** Computes the properties of a single message, such as its size, its expiry and whether it matches a pattern. */
public final class SpoolMessages {
    /** The heap that one property or header takes, besides its text. */
    public static final int PAIR_BYTES = 96;

    private SpoolMessages() {}

    public static boolean isCheckpoint(Held stored) {
        return stored.getCovers() != null;
    }

    public static boolean hasExpired(Held stored, Instant now) {
        return hasExpired(stored.getMessage(), now);
    }

    public static Position position(Held stored) {
        return new Position(stored.getTime(), stored.getSeq());
    }

    public static boolean hasExpired(Message message, Instant now) {
        Instant expires = message.getExpires();
        return expires != null && !now.isBefore(expires);
    }

    public static boolean isDelayed(Held stored, Instant now) {
        Instant due = stored.getMessage().getDue();
        return due != null && due.isAfter(now);
    }

    /** Returns a digest of the order key, or zero without one. Two keys with one digest would only wait for each other. */
    public static long keyOf(Held stored) {
        String key = stored.getMessage().getOrderKey();
        if (key == null) {
            return 0;
        }
        long digest = 0xCBF29CE484222325L;
        for (int at = 0; at < key.length(); at++) {
            digest = (digest ^ key.charAt(at)) * 0x100000001B3L;
        }
        return digest == 0 ? 1 : digest;
    }

    /** Returns the length of the payload, whether it is inline or in chunks. */
    public static long size(Message message) {
        return message.getBody().remaining() + Chunks.totalBytes(message.getChunks());
    }

    /** Estimates the space that the message takes in a block. The estimate does not depend on any encoding. */
    public static int weight(Message message) {
        int weight = 32
                + message.getBody().remaining()
                + 36 * message.getChunks().size()
                + 12 * message.getKeys().size();
        for (String keyword : message.getKeywords()) {
            weight += 1 + keyword.length();
        }
        if (message.getHeaders() != null) {
            for (Map.Entry<String, String> header : message.getHeaders().entrySet()) {
                weight += 2 + header.getKey().length() + header.getValue().length();
            }
        }
        if (message.getMqtt() != null) {
            weight += weight(message.getMqtt());
        }
        if (message.getVia() != null) {
            weight += message.getVia().stream().mapToInt(String::length).sum();
        }
        return weight
                + Objects.toString(message.getSubject(), "").length()
                + Objects.toString(message.getOrderKey(), "").length()
                + Objects.toString(message.getOrigin(), "").length()
                + Objects.toString(message.getSender(), "").length()
                + Objects.toString(message.getSpooler(), "").length();
    }

    /** Estimates the heap that the message takes, where each property and header is an object with two strings. */
    public static int footprint(Message message) {
        List<UserProperty> properties =
                message.getMqtt() == null ? null : message.getMqtt().getProperties();
        int pairs = (properties == null ? 0 : properties.size())
                + (message.getHeaders() == null ? 0 : message.getHeaders().size());
        return weight(message) + PAIR_BYTES * pairs;
    }

    /** Returns a checksum of the message's subject and payload. */
    public static int digest(Message message) {
        CRC32C checksum = new CRC32C();
        checksum.update((message.getSubject() + "\0").getBytes(UTF_8));
        checksum.update(message.getBody().duplicate());
        message.getChunks().forEach(chunk -> checksum.update(chunk.getHash().bytes()));
        return (int) checksum.getValue();
    }

    public static int weight(Publication publication) {
        int weight = 8
                + (publication.getCorrelation() == null
                        ? 0
                        : publication.getCorrelation().remaining());
        if (publication.getProperties() != null) {
            for (UserProperty property : publication.getProperties()) {
                weight += 2 + property.getName().length() + property.getValue().length();
            }
        }
        return weight
                + Objects.toString(publication.getContentType(), "").length()
                + Objects.toString(publication.getResponseTopic(), "").length()
                + Objects.toString(publication.getTopic(), "").length();
    }

    /** A null pattern matches every message. */
    public static boolean matches(@Nullable Pattern pattern, Held stored) {
        if (pattern == null) {
            return true;
        }
        Message message = stored.getMessage();
        for (Map.Entry<String, Range> constraint : pattern.getKeys().entrySet()) {
            Long value = message.getKeys().get(constraint.getKey());
            if (value == null || !contains(constraint.getValue(), value)) {
                return false;
            }
        }
        return (pattern.getSeq() == null || contains(pattern.getSeq(), stored.getSeq()))
                && (pattern.getSince() == null || !stored.getTime().isBefore(pattern.getSince()))
                && (pattern.getUntil() == null || !stored.getTime().isAfter(pattern.getUntil()))
                && (pattern.getSender() == null || pattern.getSender().equals(message.getSender()))
                && (pattern.getSpooler() == null || pattern.getSpooler().equals(message.getSpooler()))
                && (pattern.getKeywords() == null || pattern.getKeywords().equals(message.getKeywords()));
    }

    private static boolean contains(Range range, long value) {
        return (range.getLow() == null || value >= range.getLow())
                && (range.getHigh() == null || value <= range.getHigh());
    }
}
