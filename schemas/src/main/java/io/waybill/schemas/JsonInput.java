package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.JsonProperties;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads the JSON of {@link JsonOutput} into Avro records. It is strict: an unknown field is an error, because a
 * misspelt constraint that was ignored would widen a discard.
 */
public final class JsonInput {
    private static final String BASE64 = "Base64";
    private static final int MAX_ITEMS = 65_536;

    private final boolean strict;

    private JsonInput(boolean strict) {
        this.strict = strict;
    }

    /** Reads the value that starts at the parser's current token. */
    public static SpecificRecord read(JsonParser json, Schema schema) throws IOException {
        return new JsonInput(true).record(json, schema);
    }

    /** Reads a value that a node has written. Unknown fields are skipped, since a newer node may have added some. */
    public static SpecificRecord readKnown(JsonParser json, Schema schema) throws IOException {
        return new JsonInput(false).record(json, schema);
    }

    private SpecificRecord record(JsonParser json, Schema schema) throws IOException {
        expect(json, json.isExpectedStartObjectToken(), "an object");
        SpecificRecord record = (SpecificRecord) AvroModel.DATA.newRecord(null, schema);
        boolean[] given = new boolean[schema.getFields().size()];
        for (String name = json.nextFieldName(); name != null; name = json.nextFieldName()) {
            json.nextToken();
            if (!strict
                    && schema.getField(name) == null
                    && schema.getField(name.replaceFirst(BASE64 + "$", "")) == null) {
                json.skipChildren();
                continue;
            }
            Schema.Field field = fieldOf(json, schema, name);
            expect(json, !given[field.pos()], "each field once, as text or as Base64");
            given[field.pos()] = true;
            record.put(field.pos(), name.equals(field.name()) ? value(json, field.schema()) : base64(json));
        }
        for (Schema.Field field : schema.getFields()) {
            if (!given[field.pos()]) {
                if (!field.hasDefaultValue()) {
                    throw malformed(json, "\"" + field.name() + "\" is missing");
                }
                record.put(field.pos(), defaultOf(field));
            }
        }
        return record;
    }

    /** Returns the field's default, as a copy if it is mutable. */
    private static @Nullable Object defaultOf(Schema.Field field) {
        if (field.schema().isUnion() && field.defaultVal() == JsonProperties.NULL_VALUE) {
            return null;
        }
        Object value = AvroModel.DATA.getDefaultValue(field);
        if (value instanceof List<?> items && items.isEmpty()) {
            return new ArrayList<>();
        }
        return value == null || value instanceof Number || value instanceof Boolean
                ? value
                : AvroModel.DATA.deepCopy(field.schema(), value);
    }

    /** Reads the current token as a string that UTF-8 can carry. */
    public static String text(JsonParser json) throws IOException {
        expect(json, json.hasToken(JsonToken.VALUE_STRING), "a string");
        String text = json.getText();
        for (int at = 0; at < text.length(); ) {
            int point = text.codePointAt(at);
            expect(
                    json,
                    point < Character.MIN_SURROGATE || point > Character.MAX_SURROGATE,
                    "text without half of a surrogate pair");
            at += Character.charCount(point);
        }
        return text;
    }

    public static void expect(JsonParser json, boolean met, String expected) {
        if (!met) {
            throw malformed(json, "expected " + expected);
        }
    }

    public static MalformedException malformed(JsonParser json, String problem) {
        String path = json.getParsingContext().pathAsPointer().toString();
        return new MalformedException(path.isEmpty() ? problem : "at " + path + ": " + problem);
    }

    private static Schema.Field fieldOf(JsonParser json, Schema schema, String name) {
        Schema.Field field = schema.getField(name);
        if (field != null) {
            return field;
        }
        field = name.endsWith(BASE64) ? schema.getField(name.substring(0, name.length() - BASE64.length())) : null;
        if (field == null || field.schema().getType() != Schema.Type.BYTES) {
            throw malformed(
                    json,
                    "no such field; %s has %s"
                            .formatted(
                                    schema.getName(),
                                    schema.getFields().stream()
                                            .map(Schema.Field::name)
                                            .toList()));
        }
        return field;
    }

    private @Nullable Object value(JsonParser json, Schema schema) throws IOException {
        return switch (schema.getType()) {
            case UNION ->
                json.hasToken(JsonToken.VALUE_NULL)
                        ? null
                        : value(json, schema.getTypes().get(1));
            case RECORD -> record(json, schema);
            case STRING -> text(json);
            case BYTES -> ByteBuffer.wrap(text(json).getBytes(UTF_8));
            case BOOLEAN -> {
                expect(json, json.currentToken().isBoolean(), "true or false");
                yield json.getBooleanValue();
            }
            case INT -> {
                expect(
                        json,
                        json.isExpectedNumberIntToken() && json.getNumberType() == JsonParser.NumberType.INT,
                        "a 32-bit integer");
                yield json.getIntValue();
            }
            case LONG -> schema.getLogicalType() == null ? (Object) integer(json) : time(json);
            case ENUM -> symbol(json, schema);
            case FIXED -> fixed(json, schema);
            case ARRAY -> array(json, schema.getElementType());
            case MAP -> map(json, schema.getValueType());
            default -> throw malformed(json, "this field cannot be given in JSON");
        };
    }

    private static Object symbol(JsonParser json, Schema schema) throws IOException {
        expect(json, schema.hasEnumSymbol(json.getText()), "one of " + schema.getEnumSymbols());
        return AvroModel.DATA.createEnum(json.getText(), schema);
    }

    private static Object fixed(JsonParser json, Schema schema) throws IOException {
        int digits = 2 * schema.getFixedSize();
        expect(json, text(json).matches("\\p{XDigit}{" + digits + "}"), digits + " hexadecimal digits");
        return AvroModel.DATA.createFixed(null, HexFormat.of().parseHex(json.getText()), schema);
    }

    private static long integer(JsonParser json) throws IOException {
        expect(
                json,
                json.isExpectedNumberIntToken() && json.getNumberType() != JsonParser.NumberType.BIG_INTEGER,
                "a 64-bit integer");
        return json.getLongValue();
    }

    private static Instant time(JsonParser json) throws IOException {
        try {
            return Instant.ofEpochMilli(Instant.parse(json.getText()).toEpochMilli());
        } catch (DateTimeParseException | ArithmeticException e) {
            throw malformed(json, "expected a time such as 2030-01-31T12:00:00Z");
        }
    }

    private static ByteBuffer base64(JsonParser json) throws IOException {
        expect(json, json.hasToken(JsonToken.VALUE_STRING), "a Base64 string");
        return ByteBuffer.wrap(json.getBinaryValue());
    }

    private List<@Nullable Object> array(JsonParser json, Schema item) throws IOException {
        expect(json, json.isExpectedStartArrayToken(), "an array");
        List<@Nullable Object> items = new ArrayList<>();
        while (json.nextToken() != JsonToken.END_ARRAY) {
            expect(json, items.size() < MAX_ITEMS, "at most " + MAX_ITEMS + " items");
            items.add(value(json, item));
        }
        return items;
    }

    private Map<String, @Nullable Object> map(JsonParser json, Schema item) throws IOException {
        expect(json, json.isExpectedStartObjectToken(), "an object");
        Map<String, @Nullable Object> entries = new LinkedHashMap<>();
        for (String name = json.nextFieldName(); name != null; name = json.nextFieldName()) {
            expect(
                    json,
                    entries.size() < MAX_ITEMS && !entries.containsKey(name),
                    "at most " + MAX_ITEMS + " names, each once");
            json.nextToken();
            entries.put(name, value(json, item));
        }
        return entries;
    }
}
