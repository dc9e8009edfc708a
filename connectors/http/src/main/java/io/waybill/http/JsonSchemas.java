package io.waybill.http;

import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.HashMap;
import java.util.Map;
import org.apache.avro.Schema;

/** Describes Avro types in JSON Schema, as {@code JsonOutput} writes them. Each record becomes a named component. */
final class JsonSchemas {
    private final ObjectNode components;
    private final Map<String, String> names = new HashMap<>();

    JsonSchemas(ObjectNode components) {
        this.components = components;
    }

    ObjectNode of(Schema type) {
        ObjectNode json = components.objectNode();
        return switch (type.getType()) {
            case RECORD -> json.put("$ref", "#/components/schemas/" + nameOf(type));
            case UNION ->
                json.set(
                        "anyOf",
                        json.arrayNode()
                                .addAll(type.getTypes().stream().map(this::of).toList()));
            case ARRAY -> json.put("type", "array").set("items", of(type.getElementType()));
            case MAP -> json.put("type", "object").set("additionalProperties", of(type.getValueType()));
            case ENUM -> json.putPOJO("enum", type.getEnumSymbols());
            case FIXED ->
                json.put("type", "string").put("pattern", "^[0-9a-f]{%d}$".formatted(2 * type.getFixedSize()));
            case STRING, BYTES -> json.put("type", "string");
            case INT -> json.put("type", "integer");
            case LONG ->
                type.getLogicalType() == null
                        ? json.put("type", "integer").put("format", "int64")
                        : json.put("type", "string").put("format", "date-time");
            case FLOAT, DOUBLE -> json.put("type", "number");
            case BOOLEAN, NULL -> json.put("type", type.getName());
        };
    }

    /** Adds a record's component, and returns its name. The later of two records with one name is prefixed with its service. */
    private String nameOf(Schema record) {
        String name = names.get(record.getFullName());
        if (name == null) {
            name = components.has(record.getName())
                    ? record.getFullName().replace("io.waybill.avro.", "")
                    : record.getName();
            names.put(record.getFullName(), name);
            describe(record, components.putObject(name));
        }
        return name;
    }

    private void describe(Schema record, ObjectNode json) {
        ObjectNode properties =
                json.put("type", "object").put("description", record.getDoc()).putObject("properties");
        for (Schema.Field field : record.getFields()) {
            ObjectNode property = of(field.schema());
            properties.set(field.name(), field.doc() == null ? property : property.put("description", field.doc()));
            if (field.schema().getType() == Schema.Type.BYTES) {
                properties
                        .putObject(field.name() + "Base64")
                        .put("type", "string")
                        .put("contentEncoding", "base64")
                        .put("description", "In place of " + field.name() + ", for bytes that are not UTF-8");
            } else if (!field.hasDefaultValue()) {
                json.withArrayProperty("required").add(field.name());
            } else if (field.defaultVal() instanceof Number
                    || field.defaultVal() instanceof Boolean
                    || field.defaultVal() instanceof String) {
                property.putPOJO("default", field.defaultVal());
            }
        }
    }
}
