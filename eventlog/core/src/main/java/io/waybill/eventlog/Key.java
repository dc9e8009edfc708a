package io.waybill.eventlog;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.Arrays;
import org.apache.avro.specific.SpecificRecord;

/**
 * Identifies a row of a service's state, and carries the type of that row. A key starts as a table and is extended by
 * parts. Keys sort by their parts in turn: names by their UTF-8 bytes, and numbers by value.
 */
public final class Key<V extends SpecificRecord> {
    /** Lower table numbers belong to the engine. */
    public static final int FIRST_SERVICE_TABLE = 16;

    private final Class<V> type;
    private final byte[] bytes;

    private Key(Class<V> type, byte[] bytes) {
        this.type = type;
        this.bytes = bytes;
    }

    /** Declares a table. Its number, below 255, is part of the stored format: never change or reuse one. */
    public static <V extends SpecificRecord> Key<V> table(int number, Class<V> type) {
        return new Key<>(type, new byte[] {(byte) number});
    }

    /** Wraps the key of a row that is only to be deleted. The bytes are not copied. */
    public static Key<?> untyped(byte[] bytes) {
        return new Key<>(SpecificRecord.class, bytes);
    }

    /** Appends a name, which must not contain U+0000, since that ends the part. */
    public Key<V> and(String name) {
        byte[] part = name.getBytes(UTF_8);
        byte[] longer = Arrays.copyOf(bytes, bytes.length + part.length + 1);
        System.arraycopy(part, 0, longer, bytes.length, part.length);
        return new Key<>(type, longer);
    }

    public Key<V> and(long number) {
        byte[] longer = Arrays.copyOf(bytes, bytes.length + Long.BYTES);
        ByteBuffer.wrap(longer).putLong(bytes.length, number ^ Long.MIN_VALUE);
        return new Key<>(type, longer);
    }

    /** Returns the lowest possible key above this one. */
    public Key<V> next() {
        return new Key<>(type, Arrays.copyOf(bytes, bytes.length + 1));
    }

    public Class<V> type() {
        return type;
    }

    /** Returns the key's own array, which the caller must not change. */
    public byte[] bytes() {
        return bytes;
    }

    /** Returns the lowest bytes above every key that starts with this one. */
    public byte[] end() {
        int last = bytes.length - 1;
        while (bytes[last] == (byte) 0xFF) {
            last--;
        }
        byte[] end = Arrays.copyOf(bytes, last + 1);
        end[last]++;
        return end;
    }

    /** Formats a key for messages, with printable ASCII as it is and other bytes in hexadecimal. */
    public static String printable(byte[] key) {
        StringBuilder text = new StringBuilder();
        for (byte next : key) {
            text.append(next >= ' ' && next <= '~' ? (char) next : "\\x%02X".formatted(next));
        }
        return text.toString();
    }
}
