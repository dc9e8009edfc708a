package io.waybill.eventlog.engine.history;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.decide.Formats;
import io.waybill.eventlog.decide.PortableRows;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.kafka.Writes;
import io.waybill.schemas.AvroFile;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Enumeration;
import java.util.Iterator;
import java.util.function.Consumer;
import org.apache.avro.generic.GenericRecord;

/** The rows of a service's baselines, each set an Avro container file in the chunk store. */
final class BaselineRows {
    private final ChunkLog chunks;
    private final PortableRows portable;

    BaselineRows(ChunkLog chunks, Formats formats) {
        this.chunks = chunks;
        portable = new PortableRows(formats);
    }

    /** Returns when they are durable. */
    Blob store(Rows rows, Path scratch) throws IOException {
        Path file = Files.createTempFile(scratch, "baseline", ".avro");
        try {
            try (AvroFile.Writer writer = new AvroFile.Writer(portable.schema(), false, Files.newOutputStream(file))) {
                rows.forEach(row -> writer.append(portable.export(row)));
            }
            try (InputStream input = Files.newInputStream(file)) {
                Writes writes = new Writes();
                Blob blob = Blobs.cut(
                        input, (name, chunk, offset) -> writes.add(chunks.putEvenIfFull(chunk), chunk.length));
                writes.await();
                return blob;
            }
        } finally {
            Files.delete(file);
        }
    }

    void load(Baseline baseline, Rows into) {
        forEach(baseline, record -> portable.insert((GenericRecord) record, into));
    }

    void forEach(Baseline baseline, Consumer<Object> each) {
        if (baseline.getEvents() == 0) {
            return;
        }
        try {
            AvroFile.read(open(baseline.getRows()), portable.schema(), each);
        } catch (IOException | MalformedException e) {
            throw new Fault(
                    "cannot read the baseline of %s, partition %d: %s"
                            .formatted(baseline.getService(), baseline.getPartition(), e.getMessage()),
                    e);
        }
    }

    @SuppressWarnings("JdkObsolete") // SequenceInputStream takes nothing else.
    private InputStream open(Blob blob) {
        Iterator<ChunkRef> leaves = Blobs.leaves(blob, chunks::get);
        return new SequenceInputStream(new Enumeration<InputStream>() {
            @Override
            public boolean hasMoreElements() {
                return leaves.hasNext();
            }

            @Override
            public InputStream nextElement() {
                return new ByteArrayInputStream(chunks.get(leaves.next()));
            }
        });
    }
}
