package io.waybill.schemas;

import org.apache.avro.Schema;

/**
 * Derives the schemas of format 1, for bytes that name no schema, such as packets and journals. A later field is marked
 * {@code since}. It must be optional and come last in its record, so that the same classes serve both layouts.
 */
public final class FormatOneSchemas {
    private FormatOneSchemas() {}

    /** Returns a codec that omits the later fields when it writes, and leaves them null when it reads. */
    public static AvroCodec codecOf(Schema schema) {
        return new AvroCodec(strip(schema));
    }

    public static Schema strip(Schema schema) {
        return switch (schema.getType()) {
            case RECORD ->
                Schema.createRecord(
                        schema.getName(),
                        null,
                        schema.getNamespace(),
                        false,
                        schema.getFields().stream()
                                .takeWhile(field -> field.getObjectProp("since") == null)
                                .map(field -> new Schema.Field(field.name(), strip(field.schema())))
                                .toList());
            case UNION ->
                Schema.createUnion(
                        schema.getTypes().stream().map(FormatOneSchemas::strip).toList());
            case ARRAY -> Schema.createArray(strip(schema.getElementType()));
            default -> schema;
        };
    }
}
