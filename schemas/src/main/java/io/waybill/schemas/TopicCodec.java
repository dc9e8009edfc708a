package io.waybill.schemas;

import static java.util.Objects.requireNonNullElse;

import java.nio.ByteBuffer;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/**
 * Encodes the values of one topic in Confluent's framing: a zero byte, the schema's id in four bytes, then binary Avro.
 * It writes the current schema, and reads every registered schema that resolves to it.
 */
public final class TopicCodec {
    private static final int HEADER_BYTES = 5;

    private final SchemaRegistry registry;
    private final Schema schema;
    private final AvroCodec current;
    private final byte[] header;
    private final Map<Integer, AvroCodec> byId = new ConcurrentHashMap<>();

    /** Registers the schema under {@code <topic>-value}. */
    public TopicCodec(SchemaRegistry registry, String topic, Schema schema) {
        this.registry = registry;
        this.schema = schema;
        int id = registry.register(subjectOf(topic), schema);
        header = ByteBuffer.allocate(HEADER_BYTES).put((byte) 0).putInt(id).array();
        current = new AvroCodec(schema);
        byId.put(id, current);
    }

    public static String subjectOf(String topic) {
        return topic + "-value";
    }

    /** Returns the id of a value's schema, or empty if the value is not framed. */
    public static OptionalInt idIn(byte @Nullable [] framed) {
        return framed == null || framed.length < HEADER_BYTES || framed[0] != 0
                ? OptionalInt.empty()
                : OptionalInt.of(ByteBuffer.wrap(framed).getInt(1));
    }

    public byte[] encode(Object value) {
        return current.encode(header, value);
    }

    /** Decodes a value that a node wrote. */
    public Object decode(byte[] framed) {
        return codecOf(framed).decode(framed, HEADER_BYTES);
    }

    /** Decodes a value that anyone may have written. */
    public Object decodeUntrusted(byte[] framed) {
        return codecOf(framed).decodeUntrusted(framed, HEADER_BYTES);
    }

    /** Returns false for a value that no node can have written to this topic. A damaged body still counts as recognised. */
    public boolean recognises(byte @Nullable [] framed) {
        try {
            codecOf(requireNonNullElse(framed, new byte[0]));
            return true;
        } catch (MalformedException stray) {
            return false;
        }
    }

    private AvroCodec codecOf(byte[] framed) {
        int id = idIn(framed)
                .orElseThrow(() -> new MalformedException(
                        "not in Confluent framing: expected a zero byte, a four-byte schema id, then Avro"));
        AvroCodec codec = byId.get(id);
        if (codec == null) {
            Schema written = registry.find(id)
                    .orElseThrow(() ->
                            new MalformedException("the registry has no self-contained Avro schema with id " + id));
            if (!written.getName().equals(schema.getName())) {
                throw new MalformedException(
                        "schema %d describes %s, not %s".formatted(id, written.getName(), schema.getName()));
            }
            codec = new AvroCodec(written, schema);
            byId.put(id, codec);
        }
        return codec;
    }
}
