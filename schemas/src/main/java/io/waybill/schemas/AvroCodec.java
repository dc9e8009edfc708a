package io.waybill.schemas;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.Arrays;
import org.apache.avro.Schema;
import org.apache.avro.io.DatumReader;
import org.apache.avro.io.DatumWriter;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;
import org.apache.avro.specific.SpecificDatumReader;
import org.apache.avro.specific.SpecificDatumWriter;

/** Binary Avro for one schema, with no framing. Safe for any number of threads. */
public final class AvroCodec {
    private final Schema written;
    private final DatumWriter<Object> writer;
    private final DatumReader<Object> reader;

    public AvroCodec(Schema schema) {
        this(schema, schema);
    }

    /** Reads what was written under one schema as the other. */
    AvroCodec(Schema written, Schema wanted) {
        this.written = written;
        writer = new SpecificDatumWriter<>(wanted, AvroModel.DATA);
        reader = new SpecificDatumReader<>(written, wanted, AvroModel.DATA);
    }

    public byte[] encode(Object value) {
        return encode(new byte[0], value);
    }

    byte[] encode(byte[] prefix, Object value) {
        Sink sink = new Sink();
        sink.write(prefix, 0, prefix.length);
        try {
            writer.write(value, EncoderFactory.get().directBinaryEncoder(sink, null));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return Arrays.copyOf(sink.bytes, sink.size);
    }

    /** Decodes bytes from anyone, with time and memory in proportion to their length. */
    public Object decodeUntrusted(byte[] bytes, int offset) {
        AvroBounds.check(written, bytes, offset);
        return decode(bytes, offset);
    }

    /** Decodes bytes that Waybill wrote. */
    public Object decode(byte[] bytes, int offset) {
        try {
            return reader.read(null, DecoderFactory.get().binaryDecoder(bytes, offset, bytes.length - offset, null));
        } catch (IOException | RuntimeException e) {
            throw new MalformedException(
                    "not a valid " + written.getName() + ": " + requireNonNullElse(e.getMessage(), e.toString()), e);
        }
    }

    /** Avro writes a few bytes at a time, and the JDK's own sink takes a lock for each write. */
    private static final class Sink extends OutputStream {
        private byte[] bytes = new byte[512];
        private int size;

        @Override
        public void write(int value) {
            reserve(1);
            bytes[size++] = (byte) value;
        }

        @Override
        public void write(byte[] source, int offset, int length) {
            reserve(length);
            System.arraycopy(source, offset, bytes, size, length);
            size += length;
        }

        private void reserve(int more) {
            if (size + more > bytes.length) {
                bytes = Arrays.copyOf(bytes, Math.max(size + more + 64, bytes.length * 2));
            }
        }
    }
}
