package io.waybill.schemas;

import java.lang.reflect.Constructor;
import java.util.List;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.AvroTypeException;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/** A schema, with all looked up in advance that reading or writing a value needs. The parts of a record follow on first use. */
final class Shape {
    /** The types that Waybill's schemas use. */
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
        /** A union of null and one more type, in that order. */
        OPTIONAL,
        UNION,
        RECORD,
        ARRAY,
        MAP
    }

    /** Immutable, so that threads may share it without a lock. */
    @SuppressWarnings("ArrayRecordComponent")
    private record Inside(Shape[] parts, @Nullable Constructor<?> maker, List<Object> symbols) {}

    final Schema schema;
    final Kind kind;
    private @Nullable Inside inside;

    Shape(Schema schema) {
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

    /** A record's fields, a union's branches, or the one type of an array's or a map's values. */
    Shape[] parts() {
        return inside().parts();
    }

    Object symbol(int number) {
        return inside().symbols().get(number);
    }

    /** An empty one, which is generic if no class has been generated for it. */
    IndexedRecord newRecord() {
        Constructor<?> maker = inside().maker();
        try {
            return maker == null ? new GenericData.Record(schema) : (IndexedRecord) maker.newInstance();
        } catch (ReflectiveOperationException e) {
            throw new AvroRuntimeException(e);
        }
    }

    private Inside inside() {
        Inside known = inside;
        if (known == null) {
            known = lookInside();
            inside = known;
        }
        return known;
    }

    private Inside lookInside() {
        List<Schema> parts = switch (kind) {
            case RECORD -> schema.getFields().stream().map(Schema.Field::schema).toList();
            case OPTIONAL, UNION -> schema.getTypes();
            case ARRAY -> List.of(schema.getElementType());
            case MAP -> List.of(schema.getValueType());
            default -> List.of();
        };
        Class<?> type = kind == Kind.RECORD ? AvroModel.DATA.getClass(schema) : null;
        try {
            return new Inside(
                    parts.stream().map(Shape::new).toArray(Shape[]::new),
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
