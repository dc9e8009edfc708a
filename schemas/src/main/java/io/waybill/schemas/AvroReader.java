package io.waybill.schemas;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.AvroTypeException;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.IndexedRecord;
import org.apache.avro.io.BinaryDecoder;
import org.jspecify.annotations.Nullable;

/**
 * Reads binary Avro that was written under the very schema that is wanted, which needs no resolving. Avro's own reader
 * takes about 1.4 times as long over a block of 64 messages of 256 bytes. Its fast reader is no slower than this, but
 * see {@link AvroModel#DATA} for why it is off.
 */
final class AvroReader {
    private final BinaryDecoder input;

    private AvroReader(BinaryDecoder input) {
        this.input = input;
    }

    static Object read(Schema schema, BinaryDecoder input) throws IOException {
        return requireNonNull(new AvroReader(input).value(schema));
    }

    private @Nullable Object value(Schema schema) throws IOException {
        return switch (schema.getType()) {
            case NULL -> null;
            case BOOLEAN -> input.readBoolean();
            case INT -> input.readInt();
            case LONG ->
                schema.getLogicalType() == null ? (Object) input.readLong() : Instant.ofEpochMilli(input.readLong());
            case ENUM -> AvroModel.DATA.createEnum(schema.getEnumSymbols().get(input.readEnum()), schema);
            case STRING -> input.readString();
            case BYTES -> input.readBytes(null);
            case FIXED -> fixed(schema);
            case UNION -> value(schema.getTypes().get(input.readIndex()));
            case RECORD -> record(schema);
            case ARRAY -> array(schema.getElementType());
            case MAP -> map(schema.getValueType());
            case FLOAT, DOUBLE -> throw new AvroTypeException("no schema of Waybill's has a " + schema.getType());
        };
    }

    private Object record(Schema schema) throws IOException {
        IndexedRecord record = (IndexedRecord) AvroModel.DATA.newRecord(null, schema);
        List<Schema.Field> fields = schema.getFields();
        for (int place = 0; place < fields.size(); place++) {
            record.put(place, value(fields.get(place).schema()));
        }
        return record;
    }

    private Object fixed(Schema schema) throws IOException {
        GenericFixed fixed = (GenericFixed) AvroModel.DATA.createFixed(null, schema);
        input.readFixed(fixed.bytes());
        return fixed;
    }

    private List<@Nullable Object> array(Schema item) throws IOException {
        List<@Nullable Object> items = new ArrayList<>();
        for (long count = input.readArrayStart(); count > 0; count = input.arrayNext()) {
            for (long left = count; left > 0; left--) {
                items.add(value(item));
            }
        }
        return items;
    }

    private Map<String, @Nullable Object> map(Schema item) throws IOException {
        Map<String, @Nullable Object> entries = new HashMap<>();
        for (long count = input.readMapStart(); count > 0; count = input.mapNext()) {
            for (long left = count; left > 0; left--) {
                entries.put(input.readString(), value(item));
            }
        }
        return entries;
    }
}
