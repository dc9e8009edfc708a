package io.waybill.schemas;

import java.io.EOFException;
import java.io.IOException;
import java.util.List;
import org.apache.avro.Schema;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DecoderFactory;

/**
 * Walks binary Avro without building anything, before a real reader sees it. A reader believes the lengths and
 * counts that it finds, so a few crafted bytes could make it allocate gigabytes, loop for hours or overflow its stack.
 */
final class AvroBounds {
    private static final int MAX_DEPTH = 32;
    private static final int MAX_SCHEMA_PARTS = 20_000;

    private final UnknownBranches unknown;
    private final BinaryDecoder decoder;
    private long valuesLeft;

    private AvroBounds(UnknownBranches unknown, byte[] bytes, int offset, int maxValues) {
        this.unknown = unknown;
        decoder = DecoderFactory.get().binaryDecoder(bytes, offset, bytes.length - offset, null);
        valuesLeft = Math.min(maxValues, 1000 + 4L * bytes.length);
    }

    /** Refuses a schema that contains itself, or that grows vast when its names are written out, as a reader does. */
    static void check(Schema schema) {
        if (partsOf(schema, MAX_SCHEMA_PARTS, 0) > MAX_SCHEMA_PARTS) {
            throw new MalformedException("the schema of " + schema.getName() + " nests too deeply or is too large");
        }
    }

    /** Counts no further than just past the limit. */
    private static int partsOf(Schema schema, int limit, int depth) {
        List<Schema> inner = switch (schema.getType()) {
            case RECORD -> schema.getFields().stream().map(Schema.Field::schema).toList();
            case UNION -> schema.getTypes();
            case ARRAY -> List.of(schema.getElementType());
            case MAP -> List.of(schema.getValueType());
            default -> List.of();
        };
        int parts = depth > MAX_DEPTH ? limit + 1 : 1;
        for (int place = 0; place < inner.size() && parts <= limit; place++) {
            parts += partsOf(inner.get(place), limit - parts, depth + 1);
        }
        return parts;
    }

    static void check(Schema schema, UnknownBranches unknown, byte[] bytes, int offset, int maxValues) {
        AvroBounds bounds = new AvroBounds(unknown, bytes, offset, maxValues);
        try {
            bounds.walk(schema, 0);
            if (!bounds.decoder.isEnd()) {
                throw new IOException("bytes follow its end");
            }
        } catch (IOException | RuntimeException e) {
            String reason = e instanceof EOFException ? "it ends early" : e.getMessage();
            throw new MalformedException("not a valid " + schema.getName() + ": " + reason, e);
        }
    }

    private void walk(Schema schema, int depth) throws IOException {
        if (depth > MAX_DEPTH || --valuesLeft < 0) {
            throw new IOException("it nests too deeply or has too many values");
        }
        switch (schema.getType()) {
            case NULL -> {}
            case BOOLEAN -> decoder.readBoolean();
            case INT, ENUM -> decoder.readInt();
            case LONG -> decoder.readLong();
            case FLOAT -> decoder.readFloat();
            case DOUBLE -> decoder.readDouble();
            case FIXED -> decoder.skipFixed(schema.getFixedSize());
            case STRING, BYTES -> skipSized();
            case UNION -> walk(unknown.requireKnown(schema, decoder.readIndex()), depth + 1);
            case RECORD -> {
                for (Schema.Field field : schema.getFields()) {
                    walk(field.schema(), depth + 1);
                }
            }
            case ARRAY -> walkItems(schema.getElementType(), false, depth);
            case MAP -> walkItems(schema.getValueType(), true, depth);
        }
    }

    private void walkItems(Schema item, boolean keyed, int depth) throws IOException {
        for (long count = decoder.readLong(); count != 0; count = decoder.readLong()) {
            if (count < 0) {
                decoder.readLong(); // A negative count is followed by the block's size in bytes.
            }
            for (long left = Math.absExact(count); left > 0; left--) {
                if (keyed) {
                    skipSized();
                }
                walk(item, depth + 1);
            }
        }
    }

    private void skipSized() throws IOException {
        long length = decoder.readLong();
        if (length < 0 || length > decoder.inputStream().available()) {
            throw new IOException("a length of " + length + " does not fit in it");
        }
        decoder.skipFixed((int) length);
    }
}
