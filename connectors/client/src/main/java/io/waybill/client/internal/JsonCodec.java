package io.waybill.client.internal;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import io.waybill.client.Fields;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads and writes the JSON that the client exchanges with a node. */
public final class JsonCodec {
    /** This suffix ends the name of a field that holds bytes. */
    public static final String BASE64 = "Base64";

    private static final JsonFactory FACTORY = new JsonFactoryBuilder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxStringLength(Integer.MAX_VALUE)
                    .build())
            .enable(JsonWriteFeature.COMBINE_UNICODE_SURROGATES_IN_UTF8)
            .build();

    /** The largest line is an event of under a megabyte, in which each token stands for a byte or more. */
    private static final JsonFactory LINE_FACTORY = FACTORY.rebuild()
            .streamReadConstraints(FACTORY.streamReadConstraints()
                    .rebuild()
                    .maxTokenCount(1 << 20)
                    .build())
            .build();

    public interface Writer {
        void write(JsonGenerator json) throws IOException;
    }

    private JsonCodec() {}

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

    public static Writer of(Fields fields) {
        return json -> {
            for (String name : fields.names()) {
                field(json, name, fields.get(name));
            }
        };
    }

    public static Fields read(byte[] bytes) throws IOException {
        return parse(FACTORY, bytes, 0, bytes.length);
    }

    /** Reads one line of a stream, with a limit on its number of tokens. */
    static Fields readLine(byte[] bytes, int offset, int length) throws IOException {
        return parse(LINE_FACTORY, bytes, offset, length);
    }

    private static Fields parse(JsonFactory factory, byte[] bytes, int offset, int length) throws IOException {
        try (JsonParser json = factory.createParser(bytes, offset, length)) {
            if (json.nextToken() != JsonToken.START_OBJECT) {
                throw new IOException("the response is not a JSON object");
            }
            return read(json, false);
        }
    }

    /** With {@code usersNames}, as for headers, a user chose the field names, so no suffix marks a field as bytes. */
    private static Fields read(JsonParser json, boolean usersNames) throws IOException {
        Map<String, @Nullable Object> fields = new LinkedHashMap<>();
        for (String name = json.nextFieldName(); name != null; name = json.nextFieldName()) {
            boolean binary = json.nextToken() == JsonToken.VALUE_STRING && !usersNames && name.endsWith(BASE64);
            fields.put(name, binary ? json.getBinaryValue() : value(json));
        }
        return Fields.copyOf(fields);
    }

    private static @Nullable Object value(JsonParser json) throws IOException {
        return switch (json.currentToken()) {
            case START_OBJECT -> read(json, "headers".equals(json.currentName()));
            case START_ARRAY -> {
                List<@Nullable Object> items = new ArrayList<>();
                while (json.nextToken() != JsonToken.END_ARRAY) {
                    items.add(value(json));
                }
                yield items;
            }
            case VALUE_NUMBER_INT -> json.getLongValue();
            case VALUE_NUMBER_FLOAT -> json.getDoubleValue();
            case VALUE_TRUE, VALUE_FALSE -> json.getBooleanValue();
            case VALUE_STRING -> json.getText();
            default -> null;
        };
    }

    /** Leaves the field out if the value is null. */
    public static void optional(JsonGenerator json, String name, @Nullable Object value) throws IOException {
        if (value != null) {
            field(json, name, value);
        }
    }

    /** Writes any value that {@link Fields} holds, or a map or a time. */
    public static void field(JsonGenerator json, String name, @Nullable Object value) throws IOException {
        json.writeFieldName(name);
        value(json, value);
    }

    private static void value(JsonGenerator json, @Nullable Object value) throws IOException {
        if (value instanceof Fields fields) {
            json.writeStartObject();
            of(fields).write(json);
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
