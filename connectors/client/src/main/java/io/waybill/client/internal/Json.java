package io.waybill.client.internal;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes JSON. */
public final class Json {
    static final JsonFactory FACTORY = new JsonFactoryBuilder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxStringLength(Integer.MAX_VALUE)
                    .build())
            .enable(JsonWriteFeature.COMBINE_UNICODE_SURROGATES_IN_UTF8)
            .build();

    /** The largest line is an event of under a megabyte, in which each token stands for a byte or more. */
    static final JsonFactory LINES = FACTORY.rebuild()
            .streamReadConstraints(FACTORY.streamReadConstraints()
                    .rebuild()
                    .maxTokenCount(1 << 20)
                    .build())
            .build();

    /** Writes the fields of an object that the caller has opened. */
    public interface Writer {
        void write(JsonGenerator json) throws IOException;
    }

    private Json() {}

    public static byte[] object(Writer fields) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(512);
        try (JsonGenerator json = FACTORY.createGenerator(bytes)) {
            json.writeStartObject();
            fields.write(json);
            json.writeEndObject();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    public static Writer of(Map<String, ? extends @Nullable Object> values) {
        return json -> {
            for (Map.Entry<String, ? extends @Nullable Object> value : values.entrySet()) {
                field(json, value.getKey(), value.getValue());
            }
        };
    }

    /** Leaves the field out if the value is null. */
    public static void optional(JsonGenerator json, String name, @Nullable Object value) throws IOException {
        if (value != null) {
            field(json, name, value);
        }
    }

    /** Takes what {@link Fields} holds, as well as maps and times. */
    public static void field(JsonGenerator json, String name, @Nullable Object value) throws IOException {
        json.writeFieldName(name);
        value(json, value);
    }

    private static void value(JsonGenerator json, @Nullable Object value) throws IOException {
        if (value instanceof Fields fields) {
            json.writeStartObject();
            fields.write(json);
            json.writeEndObject();
        } else if (value instanceof Map<?, ?> entries) {
            json.writeStartObject();
            for (Map.Entry<?, ?> entry : entries.entrySet()) {
                field(json, entry.getKey().toString(), entry.getValue());
            }
            json.writeEndObject();
        } else if (value instanceof List<?> items) {
            json.writeStartArray();
            for (Object item : items) {
                value(json, item);
            }
            json.writeEndArray();
        } else if (value instanceof Instant time) {
            json.writeString(time.toString());
        } else {
            json.writeObject(value);
        }
    }
}
