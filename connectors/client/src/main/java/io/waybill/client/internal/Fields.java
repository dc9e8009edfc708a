package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import io.waybill.client.WaybillException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A JSON object from a node. Fields that this release does not know are kept, and harm nothing. */
public final class Fields implements Json.Writer {
    private static final String BASE64 = "Base64";

    private final Map<String, @Nullable Object> values = new LinkedHashMap<>();
    private byte[] attachment = {};

    private Fields() {}

    public static Fields parse(byte[] bytes, int offset, int length) throws IOException {
        return parse(Json.FACTORY, bytes, offset, length);
    }

    /** For one line of a stream, which can have only so many values. */
    static Fields parseLine(byte[] bytes, int offset, int length) throws IOException {
        return parse(Json.LINES, bytes, offset, length);
    }

    private static Fields parse(JsonFactory factory, byte[] bytes, int offset, int length) throws IOException {
        try (JsonParser json = factory.createParser(bytes, offset, length)) {
            if (json.nextToken() != JsonToken.START_OBJECT) {
                throw new IOException("the response is not a JSON object");
            }
            return read(json, false);
        }
    }

    /** In an object whose names are a user's, none means anything. */
    private static Fields read(JsonParser json, boolean usersNames) throws IOException {
        Fields fields = new Fields();
        for (String name = json.nextFieldName(); name != null; name = json.nextFieldName()) {
            boolean binary = json.nextToken() == JsonToken.VALUE_STRING && !usersNames && name.endsWith(BASE64);
            fields.values.put(name, binary ? json.getBinaryValue() : value(json));
        }
        return fields;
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

    /** Takes names and values in turn. */
    public static Fields of(@Nullable Object... pairs) {
        Fields fields = new Fields();
        for (int place = 0; place < pairs.length; place += 2) {
            fields.values.put(String.valueOf(pairs[place]), pairs[place + 1]);
        }
        return fields;
    }

    /** A copy with one more field, or another value for it. */
    public Fields with(String name, @Nullable Object value) {
        Fields more = without(name);
        more.values.put(name, value);
        return more;
    }

    /** A copy without the fields that are null, which an older node may not know. */
    public Fields given() {
        Fields given = without("");
        given.values.values().removeIf(Objects::isNull);
        return given;
    }

    public Fields without(String name) {
        Fields rest = new Fields();
        rest.values.putAll(values);
        rest.values.remove(name);
        return rest;
    }

    /** The bytes that followed this line of a stream, if it announced any. */
    public byte[] attachment() {
        return attachment;
    }

    void attach(byte[] bytes) {
        attachment = bytes;
    }

    public Set<String> names() {
        return values.keySet();
    }

    /** False for a field that is null. */
    public boolean has(String name) {
        return values.get(name) != null;
    }

    public @Nullable Object get(String name) {
        return values.get(name);
    }

    public String text(String name) {
        return get(name, String.class);
    }

    public long number(String name) {
        return get(name, Long.class);
    }

    public boolean flag(String name) {
        return get(name, Boolean.class);
    }

    public Fields object(String name) {
        return get(name, Fields.class);
    }

    public <T> List<T> list(String name, Class<T> type) {
        List<?> items = get(name, List.class);
        return items.isEmpty() ? List.of() : items.stream().map(type::cast).toList();
    }

    /** A payload, which comes as text or in Base64. */
    public byte[] bytes(String name) {
        return has(name) ? text(name).getBytes(UTF_8) : get(name + BASE64, byte[].class);
    }

    @Override
    public void write(JsonGenerator json) throws IOException {
        Json.of(values).write(json);
    }

    private <T> T get(String name, Class<T> type) {
        Object value = values.get(name);
        if (!type.isInstance(value)) {
            throw new WaybillException(
                    WaybillException.UNREACHABLE, "the server is not a Waybill node: its answer lacks " + name, null);
        }
        return type.cast(requireNonNull(value));
    }
}
