package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Arrays;
import java.util.Collection;
import java.util.Map;
import org.apache.avro.AvroTypeException;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.IndexedRecord;
import org.apache.avro.io.BinaryData;

/** Writes the same binary Avro as Avro's own writer, without looking up conversions and searching unions at every value. */
final class AvroWriter {
    private static final int LONGEST_NUMBER = 10;

    /** This buffer has room for a block of messages, so that most values are copied once and allocate nothing more. */
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[32 * 1024]);

    private byte[] bytes = SCRATCH.get();
    private int size;

    private AvroWriter() {}

    static byte[] write(byte[] prefix, CompiledSchema shape, Object value) {
        AvroWriter writer = new AvroWriter();
        writer.raw(prefix);
        writer.value(shape, value);
        return Arrays.copyOf(writer.bytes, writer.size);
    }

    private void value(CompiledSchema shape, Object value) {
        switch (shape.kind) {
            case NULL -> {}
            case BOOLEAN -> number((Boolean) value ? -1 : 0); // The byte 1 is the number -1.
            case INT -> number((Integer) value);
            case LONG, TIME -> number(value instanceof Instant time ? time.toEpochMilli() : (Long) value);
            case ENUM -> number(shape.schema.getEnumOrdinal(value.toString()));
            case STRING -> text(value);
            case BYTES -> buffer((ByteBuffer) value);
            case FIXED -> fixed(shape.schema, ((GenericFixed) value).bytes());
            case OPTIONAL -> branch(shape, value == null ? 0 : 1, value);
            case UNION -> branch(shape, branchOf(shape.schema, value), value);
            case RECORD -> record(shape.parts(), (IndexedRecord) value);
            case ARRAY -> array(shape.parts()[0], (Collection<?>) value);
            case MAP -> map(shape.parts()[0], (Map<?, ?>) value);
        }
    }

    private void record(CompiledSchema[] fields, IndexedRecord record) {
        for (int place = 0; place < fields.length; place++) {
            Object value = record.get(place);
            if (value == null && fields[place].kind == CompiledSchema.Kind.OPTIONAL) {
                number(0);
            } else {
                value(fields[place], value);
            }
        }
    }

    private static int branchOf(Schema union, Object value) {
        Integer named = value instanceof IndexedRecord record
                ? union.getIndexNamed(record.getSchema().getFullName())
                : null;
        return named != null ? named : AvroModel.DATA.resolveUnion(union, value);
    }

    private void branch(CompiledSchema union, int branch, Object value) {
        number(branch);
        value(union.parts()[branch], value);
    }

    private void array(CompiledSchema item, Collection<?> items) {
        if (!items.isEmpty()) {
            number(items.size());
            for (Object each : items) {
                value(item, each);
            }
        }
        number(0);
    }

    private void map(CompiledSchema item, Map<?, ?> entries) {
        if (!entries.isEmpty()) {
            number(entries.size());
            for (Map.Entry<?, ?> entry : entries.entrySet()) {
                text(entry.getKey());
                value(item, entry.getValue());
            }
        }
        number(0);
    }

    private void fixed(Schema schema, byte[] value) {
        if (value.length != schema.getFixedSize()) {
            throw new AvroTypeException("a " + schema.getName() + " cannot have " + value.length + " bytes");
        }
        raw(value);
    }

    private void text(Object text) {
        byte[] encoded = ((CharSequence) text).toString().getBytes(UTF_8);
        number(encoded.length);
        raw(encoded);
    }

    private void buffer(ByteBuffer buffer) {
        int length = buffer.remaining();
        number(length);
        reserve(length);
        buffer.get(buffer.position(), bytes, size, length);
        size += length;
    }

    private void raw(byte[] source) {
        reserve(source.length);
        System.arraycopy(source, 0, bytes, size, source.length);
        size += source.length;
    }

    private void number(long value) {
        reserve(LONGEST_NUMBER);
        size += BinaryData.encodeLong(value, bytes, size);
    }

    private void reserve(int more) {
        if (size + more > bytes.length) {
            bytes = Arrays.copyOf(bytes, Math.max(size + more + 64, bytes.length * 2));
        }
    }
}
