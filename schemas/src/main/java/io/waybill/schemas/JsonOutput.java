package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.time.Instant;
import java.util.Collection;
import java.util.HexFormat;
import java.util.Map;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/**
 * Writes Avro records as the JSON that people expect: no wrappers around unions, times in ISO 8601, and a bytes field
 * {@code body} as text if it is UTF-8, else as {@code bodyBase64}.
 */
public final class JsonOutput {
    private JsonOutput() {}

    public static void write(JsonGenerator json, IndexedRecord record) throws IOException {
        json.writeStartObject();
        writeFields(json, record);
        json.writeEndObject();
    }

    /** Adds the record's fields to an object that the caller has opened. */
    public static void writeFields(JsonGenerator json, IndexedRecord record) throws IOException {
        for (Schema.Field field : record.getSchema().getFields()) {
            writeField(json, field.name(), record.get(field.pos()));
        }
    }

    public static void writeField(JsonGenerator json, String name, @Nullable Object value) throws IOException {
        if (!(value instanceof ByteBuffer buffer)) {
            json.writeFieldName(name);
            writeValue(json, value);
            return;
        }
        byte[] bytes = AvroModel.bytesOf(buffer);
        CharBuffer text = CharBuffer.allocate(bytes.length);
        if (UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes), text, true).isError()) {
            json.writeBinaryField(name + "Base64", bytes);
        } else {
            json.writeFieldName(name);
            json.writeString(text.array(), 0, text.position());
        }
    }

    private static void writeValue(JsonGenerator json, @Nullable Object value) throws IOException {
        if (value == null) {
            json.writeNull();
        } else if (value instanceof Long || value instanceof Integer) {
            json.writeNumber(((Number) value).longValue());
        } else if (value instanceof Boolean flag) {
            json.writeBoolean(flag);
        } else if (value instanceof String || value instanceof Instant || value instanceof Enum<?>) {
            json.writeString(value.toString());
        } else if (value instanceof IndexedRecord record) {
            write(json, record);
        } else if (value instanceof GenericFixed fixed) {
            json.writeString(HexFormat.of().formatHex(fixed.bytes()));
        } else if (value instanceof Collection<?> items) {
            json.writeStartArray();
            for (Object item : items) {
                writeValue(json, item);
            }
            json.writeEndArray();
        } else if (value instanceof Map<?, ?> entries) {
            json.writeStartObject();
            for (Map.Entry<?, ?> entry : entries.entrySet()) {
                writeField(json, entry.getKey().toString(), entry.getValue());
            }
            json.writeEndObject();
        } else {
            throw new IllegalArgumentException("no JSON form for " + value.getClass());
        }
    }
}
