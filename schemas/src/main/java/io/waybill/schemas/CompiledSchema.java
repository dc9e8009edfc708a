package io.waybill.schemas;

import java.lang.reflect.Constructor;
import java.util.List;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.AvroTypeException;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/** Caches what reading or writing a schema's values needs, such as constructors. Nested schemas are compiled on first use. */
final class CompiledSchema {
    /** Lists the types that Waybill's schemas use. */
    enum Kind {
        NULL,
        BOOLEAN,
        INT,
        LONG,
        TIME,
        ENUM,
        STRING,
        BYTES,
        FIXED,
        /** Stands for a union of null and one more type, in that order. */
        OPTIONAL,
        UNION,
        RECORD,
        ARRAY,
        MAP
    }

    /** This record is immutable, so that threads may share it without a lock. */
    @SuppressWarnings("ArrayRecordComponent")
    private record Details(CompiledSchema[] parts, @Nullable Constructor<?> constructor, List<Object> symbols) {}

    final Schema schema;
    final Kind kind;
    private @Nullable Details details;

    CompiledSchema(Schema schema) {
        this.schema = schema;
        kind = switch (schema.getType()) {
            case LONG -> schema.getLogicalType() == null ? Kind.LONG : Kind.TIME;
            case UNION ->
                schema.getTypes().size() == 2 && schema.getTypes().get(0).getType() == Schema.Type.NULL
                        ? Kind.OPTIONAL
                        : Kind.UNION;
            case FLOAT, DOUBLE -> throw new AvroTypeException("no schema of Waybill's has a " + schema.getType());
            default -> Kind.valueOf(schema.getType().name());
        };
    }

    /** Returns a record's fields, a union's branches, or the one type of an array's or a map's values. */
    CompiledSchema[] parts() {
        return details().parts();
    }

    Object symbol(int number) {
        return details().symbols().get(number);
    }

    /** Creates an empty record, which is generic if no class has been generated for the schema. */
    IndexedRecord newRecord() {
        Constructor<?> constructor = details().constructor();
        try {
            return constructor == null ? new GenericData.Record(schema) : (IndexedRecord) constructor.newInstance();
        } catch (ReflectiveOperationException e) {
            throw new AvroRuntimeException(e);
        }
    }

    private Details details() {
        Details known = details;
        if (known == null) {
            known = compile();
            details = known;
        }
        return known;
    }

    private Details compile() {
        List<Schema> parts = switch (kind) {
            case RECORD -> schema.getFields().stream().map(Schema.Field::schema).toList();
            case OPTIONAL, UNION -> schema.getTypes();
            case ARRAY -> List.of(schema.getElementType());
            case MAP -> List.of(schema.getValueType());
            default -> List.of();
        };
        Class<?> type = kind == Kind.RECORD ? AvroModel.DATA.getClass(schema) : null;
        try {
            return new Details(
                    parts.stream().map(CompiledSchema::new).toArray(CompiledSchema[]::new),
                    type == null ? null : type.getConstructor(),
                    kind != Kind.ENUM
                            ? List.of()
                            : schema.getEnumSymbols().stream()
                                    .map(symbol -> AvroModel.DATA.createEnum(symbol, schema))
                                    .toList());
        } catch (NoSuchMethodException e) {
            throw new AvroRuntimeException(e);
        }
    }
}
