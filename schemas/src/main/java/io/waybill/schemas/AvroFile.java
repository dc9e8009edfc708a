package io.waybill.schemas;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.zip.Deflater;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.Schema;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.file.CodecFactory;
import org.apache.avro.file.DataFileStream;
import org.apache.avro.file.DataFileWriter;
import org.apache.avro.specific.SpecificDatumReader;
import org.apache.avro.specific.SpecificDatumWriter;

/** Reads and writes Avro container files, which carry their own schema and a format version, and so need no registry. */
public final class AvroFile {
    private static final String FORMAT_KEY = "waybill.format";
    private static final int FORMAT = 3;

    private AvroFile() {}

    public static final class Writer implements Closeable {
        private final DataFileWriter<Object> file;

        public Writer(Schema schema, boolean compressed, OutputStream output) throws IOException {
            this(
                    schema,
                    compressed ? CodecFactory.deflateCodec(Deflater.BEST_SPEED) : CodecFactory.nullCodec(),
                    output);
        }

        /** Creates a writer that gives each block a checksum, for a file whose integrity nothing else checks. */
        public static Writer checksummed(Schema schema, OutputStream output) throws IOException {
            return new Writer(schema, CodecFactory.zstandardCodec(1, true), output);
        }

        private Writer(Schema schema, CodecFactory codec, OutputStream output) throws IOException {
            file = new DataFileWriter<>(new SpecificDatumWriter<>(schema, AvroModel.DATA));
            file.setCodec(codec).setMeta(FORMAT_KEY, FORMAT).create(schema, output);
        }

        public void append(Object record) {
            try {
                file.append(record);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }

        @Override
        public void close() {
            try {
                file.close();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    /**
     * Hands over each record as the wanted schema has it, closes the stream, and returns the file's format.
     *
     * @throws MalformedException if it is no such file, or one that this release cannot read
     */
    public static int read(InputStream input, Schema wanted, Consumer<Object> each) throws IOException {
        try (input;
                DataFileStream<Object> file = open(input, wanted)) {
            requireReadable(file, wanted);
            while (file.hasNext()) {
                each.accept(file.next());
            }
            return Integer.parseInt(file.getMetaString(FORMAT_KEY));
        } catch (AvroRuntimeException e) {
            throw new MalformedException("it is damaged: " + e.getMessage(), e);
        }
    }

    private static DataFileStream<Object> open(InputStream input, Schema wanted) {
        try {
            return new DataFileStream<>(input, new SpecificDatumReader<>(wanted, wanted, AvroModel.DATA));
        } catch (IOException | RuntimeException e) {
            throw new MalformedException("it is damaged, or not an Avro container file: " + e.getMessage(), e);
        }
    }

    private static void requireReadable(DataFileStream<Object> file, Schema wanted) {
        String format = file.getMetaString(FORMAT_KEY);
        if (IntStream.rangeClosed(1, FORMAT).mapToObj(String::valueOf).noneMatch(known -> known.equals(format))) {
            throw new MalformedException(
                    format == null
                            ? "Waybill did not write it"
                            : "it has format %s, and this Waybill knows format %d; upgrade it"
                                    .formatted(format, FORMAT));
        }
        SchemaCompatibility.checkReaderWriterCompatibility(wanted, file.getSchema())
                .getResult()
                .getIncompatibilities()
                .stream()
                .findFirst()
                .ifPresent(clash -> {
                    throw new MalformedException("its schema has what this Waybill does not know (%s); upgrade it"
                            .formatted(clash.getMessage()));
                });
    }
}
