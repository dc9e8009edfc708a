package io.waybill.schemas;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import org.apache.avro.Schema;
import org.apache.avro.io.DatumReader;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.specific.SpecificDatumReader;
import org.jspecify.annotations.Nullable;

/** Encodes and decodes binary Avro for one schema, with no framing. The class is thread-safe. */
public final class AvroCodec {
    private static final int MAX_VALUES = 1_000_000;

    private final Schema written;
    private final CompiledSchema wanted;
    private final UnknownBranches unknown;

    /** The reader is null if the written schema is the wanted one. */
    private final @Nullable DatumReader<Object> resolving;

    public AvroCodec(Schema schema) {
        this(schema, schema);
    }

    AvroCodec(Schema written, Schema wanted) {
        this(written, wanted, UnknownBranches.NONE);
    }

    private AvroCodec(Schema written, Schema wanted, UnknownBranches unknown) {
        this.unknown = unknown;
        this.written = written;
        this.wanted = new CompiledSchema(wanted);
        resolving = written.equals(wanted) ? null : new SpecificDatumReader<>(written, wanted, AvroModel.DATA);
    }

    /** Returns a codec that reads what another party has written with its own schema, which need not be trusted. */
    public static AvroCodec resolving(Schema written, Schema wanted) {
        AvroBounds.check(written);
        return new AvroCodec(written, wanted, new UnknownBranches(written, wanted));
    }

    public byte[] encode(Object value) {
        return encode(new byte[0], value);
    }

    public byte[] encode(byte[] prefix, Object value) {
        return AvroWriter.write(prefix, wanted, value);
    }

    /** Decodes bytes from anyone, with time and memory in proportion to their length. */
    public Object decodeUntrusted(byte[] bytes, int offset) {
        return decodeUntrusted(bytes, offset, MAX_VALUES);
    }

    /** Decodes untrusted bytes that may hold up to {@code maxValues} records, lists, items and fields together. */
    public Object decodeUntrusted(byte[] bytes, int offset, int maxValues) {
        AvroBounds.check(written, unknown, bytes, offset, maxValues);
        return decode(bytes, offset);
    }

    /** Decodes bytes that Waybill wrote. */
    public Object decode(byte[] bytes, int offset) {
        try {
            return resolving == null
                    ? AvroReader.read(wanted, bytes, offset)
                    : resolving.read(
                            null, DecoderFactory.get().binaryDecoder(bytes, offset, bytes.length - offset, null));
        } catch (IOException | RuntimeException e) {
            throw new MalformedException(
                    "not a valid " + written.getName() + ": " + requireNonNullElse(e.getMessage(), e.toString()), e);
        }
    }
}
