package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.AvroTypeException;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads binary Avro that was written under the very schema that is wanted, which needs no resolving. Avro's own reader
 * looks up classes and conversions at every value. For why its fast reader is off, see {@link AvroModel#DATA}.
 */
final class AvroReader {
    private final byte[] bytes;
    private int at;

    private AvroReader(byte[] bytes, int offset) {
        this.bytes = bytes;
        at = offset;
    }

    static Object read(CompiledSchema shape, byte[] bytes, int offset) {
        return requireNonNull(new AvroReader(bytes, offset).value(shape));
    }

    private @Nullable Object value(CompiledSchema shape) {
        return switch (shape.kind) {
            case NULL -> null;
            case BOOLEAN -> bytes[take(1)] == 1;
            case INT -> Math.toIntExact(number());
            case LONG -> number();
            case TIME -> Instant.ofEpochMilli(number());
            case ENUM -> shape.symbol(Math.toIntExact(number()));
            case STRING -> text();
            case BYTES -> ByteBuffer.wrap(copy(Math.toIntExact(number())));
            case FIXED -> AvroModel.DATA.createFixed(null, copy(shape.schema.getFixedSize()), shape.schema);
            case OPTIONAL, UNION -> value(shape.parts()[Math.toIntExact(number())]);
            case RECORD -> record(shape);
            case ARRAY -> array(shape.parts()[0]);
            case MAP -> map(shape.parts()[0]);
        };
    }

    private Object record(CompiledSchema shape) {
        IndexedRecord record = shape.newRecord();
        CompiledSchema[] fields = shape.parts();
        for (int place = 0; place < fields.length; place++) {
            // Most optional fields are absent, as they are in a new record.
            if (fields[place].kind == CompiledSchema.Kind.OPTIONAL && at < bytes.length && bytes[at] == 0) {
                at++;
            } else {
                record.put(place, value(fields[place]));
            }
        }
        return record;
    }

    private List<@Nullable Object> array(CompiledSchema item) {
        List<@Nullable Object> items = new ArrayList<>();
        for (long count = count(); count > 0; count = count()) {
            for (long left = count; left > 0; left--) {
                items.add(value(item));
            }
        }
        return items;
    }

    private Map<String, @Nullable Object> map(CompiledSchema item) {
        Map<String, @Nullable Object> entries = new HashMap<>();
        for (long count = count(); count > 0; count = count()) {
            for (long left = count; left > 0; left--) {
                entries.put(text(), value(item));
            }
        }
        return entries;
    }

    /** Reads the number of items in a block. A negative number is followed by the block's size in bytes. */
    private long count() {
        long count = number();
        if (count < 0) {
            number();
        }
        return Math.absExact(count);
    }

    private String text() {
        int length = Math.toIntExact(number());
        return new String(bytes, take(length), length, UTF_8);
    }

    private byte[] copy(int length) {
        return Arrays.copyOfRange(bytes, take(length), at);
    }

    /** Reads a zigzag varint: seven bits to a byte, the lowest first, with the sign in the lowest bit. */
    private long number() {
        long bits = 0;
        for (int shift = 0; shift < Long.SIZE; shift += 7) {
            byte next = bytes[take(1)];
            bits |= (next & 0x7FL) << shift;
            if (next >= 0) {
                return (bits >>> 1) ^ -(bits & 1);
            }
        }
        throw new AvroTypeException("a number has over 64 bits");
    }

    /** Passes over that many bytes, and returns where they begin. */
    private int take(int length) {
        if (length < 0 || length > bytes.length - at) {
            throw new AvroTypeException("it ends early");
        }
        at += length;
        return at - length;
    }
}
