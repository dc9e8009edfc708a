package io.waybill.eventlog.engine.history;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.PiecewiseInputStream;
import io.waybill.eventlog.decide.PortableRows;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.kafka.WriteWindow;
import io.waybill.schemas.AvroFile;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.Enumeration;
import java.util.Iterator;
import java.util.function.Consumer;
import org.apache.avro.generic.GenericRecord;
import org.jspecify.annotations.Nullable;

/** Stores and loads the rows of a baseline, the state that replaces pruned events, as an Avro file in the chunk store. */
final class BaselineRows {
    private static final int PIECE_BYTES = 1 << 20;

    private final ChunkLog chunks;
    private final PortableRows portable;

    BaselineRows(ChunkLog chunks, ServiceCodec formats) {
        this.chunks = chunks;
        portable = new PortableRows(formats);
    }

    /** Stores the rows, and returns when they are durable. */
    Blob store(Rows rows, DiskSpaceThrottle throttle) throws IOException {
        WriteWindow writes = new WriteWindow();
        Blob blob = Blobs.cut(containerOf(rows), (name, chunk, offset) -> {
            throttle.take(chunk.length, writes::await);
            writes.add(chunks.putEvenIfFull(chunk), chunk.length);
        });
        writes.await();
        return blob;
    }

    /** Produces the file as it is read, so that it takes no disk space of its own. */
    private InputStream containerOf(Rows rows) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        AvroFile.Writer writer = new AvroFile.Writer(portable.schema(), false, bytes);
        return new PiecewiseInputStream() {
            private byte @Nullable [] next = {};

            @Override
            protected byte @Nullable [] nextPiece() {
                byte[] from = next;
                if (from == null) {
                    return null;
                }
                next = null;
                rows.scanFrom(from, row -> {
                    if (bytes.size() > PIECE_BYTES) {
                        next = row.key();
                    } else {
                        writer.append(portable.export(row));
                    }
                    return next == null;
                });
                if (next == null) {
                    writer.close();
                }
                byte[] piece = bytes.toByteArray();
                bytes.reset();
                return piece;
            }
        };
    }

    void load(Baseline baseline, Rows into) {
        forEach(baseline, record -> insert(record, into));
    }

    /** Inserts a record that {@link #forEach} gave, and returns the size of the row's value. */
    int insert(Object record, Rows into) {
        return portable.insert((GenericRecord) record, into);
    }

    void forEachBut(ForgottenRows forgotten, Baseline baseline, Consumer<Object> each) {
        forEach(baseline, record -> {
            if (!forgotten.has(PortableRows.keyOf((GenericRecord) record))) {
                each.accept(record);
            }
        });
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
