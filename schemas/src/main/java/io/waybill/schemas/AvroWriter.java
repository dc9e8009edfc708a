package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.apache.avro.AvroTypeException;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.IndexedRecord;
import org.apache.avro.io.BinaryData;

/**
 * Writes binary Avro into an array, byte for byte as Avro's own writer does. That one looks for conversions
 * and searches unions at every value, and takes 1.2 to 1.7 times as long over a block of 64 messages of 256 bytes.
 */
final class AvroWriter {
    private static final int LONGEST_NUMBER = 10;

    private byte[] bytes = new byte[512];
    private int size;

    private AvroWriter() {}

    static byte[] write(byte[] prefix, Schema schema, Object value) {
        AvroWriter writer = new AvroWriter();
        writer.raw(prefix);
        writer.value(schema, value);
        return Arrays.copyOf(writer.bytes, writer.size);
    }

    private void value(Schema schema, Object value) {
        switch (schema.getType()) {
            case NULL -> {}
            case BOOLEAN -> number((Boolean) value ? -1 : 0); // The byte 1 is the number -1.
            case INT -> number((Integer) value);
            case LONG -> number(value instanceof Instant time ? time.toEpochMilli() : (Long) value);
            case ENUM -> number(schema.getEnumOrdinal(value.toString()));
            case STRING -> text(value);
            case BYTES -> buffer((ByteBuffer) value);
            case FIXED -> fixed(schema, ((GenericFixed) value).bytes());
            case UNION -> union(schema, value);
            case RECORD -> record(schema, (IndexedRecord) value);
            case ARRAY -> array(schema.getElementType(), (Collection<?>) value);
            case MAP -> map(schema.getValueType(), (Map<?, ?>) value);
            case FLOAT, DOUBLE -> throw new AvroTypeException("no schema of Waybill's has a " + schema.getType());
        }
    }

    private void record(Schema schema, IndexedRecord record) {
        List<Schema.Field> fields = schema.getFields();
        for (int place = 0; place < fields.size(); place++) {
            value(fields.get(place).schema(), record.get(place));
        }
    }

    private void union(Schema union, Object value) {
        Integer named = value instanceof IndexedRecord record
                ? union.getIndexNamed(record.getSchema().getFullName())
                : null;
        List<Schema> branches = union.getTypes();
        boolean optional = branches.size() == 2 && branches.get(0).getType() == Schema.Type.NULL;
        int branch =
                named != null ? named : optional ? (value == null ? 0 : 1) : AvroModel.DATA.resolveUnion(union, value);
        number(branch);
        value(branches.get(branch), value);
    }

    private void array(Schema item, Collection<?> items) {
        if (!items.isEmpty()) {
            number(items.size());
            for (Object each : items) {
                value(item, each);
            }
        }
        number(0);
    }

    private void map(Schema item, Map<?, ?> entries) {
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
