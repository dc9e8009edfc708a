package io.waybill.eventlog.trees;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.chunks.ChunkStore;
import java.util.ArrayList;
import java.util.List;

/** A chunk store, near or far. A call carries a few megabytes at most. */
public interface Depot extends ChunkSource {
    /** How many chunks one call names. */
    int BATCH_CHUNKS = 1024;

    /** One more chunk may go beyond this. */
    int BATCH_BYTES = 4 << 20;

    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** As {@link #missing}, for a caller that only reads. */
    default List<ChunkRef> unreadable(List<ChunkRef> chunks) {
        return missing(chunks);
    }

    /** Returns when they are durable. */
    void write(List<byte[]> chunks);

    /** Cuts chunks that one call may name into lists that one call may carry. */
    static List<List<ChunkRef>> batches(List<ChunkRef> chunks) {
        List<List<ChunkRef>> batches = new ArrayList<>();
        int start = 0;
        long bytes = 0;
        for (int end = 1; end <= chunks.size(); end++) {
            bytes += chunks.get(end - 1).getSize();
            if (bytes >= BATCH_BYTES || end == chunks.size()) {
                batches.add(chunks.subList(start, end));
                start = end;
                bytes = 0;
            }
        }
        return batches;
    }

    static Depot of(ChunkStore store) {
        return new Depot() {
            @Override
            public List<ChunkRef> missing(List<ChunkRef> chunks) {
                return store.missing(chunks);
            }

            @Override
            public List<ChunkRef> unreadable(List<ChunkRef> chunks) {
                return store.unreadable(chunks);
            }

            @Override
            public List<byte[]> read(List<ChunkRef> chunks) {
                return chunks.stream().map(store::get).toList();
            }

            @Override
            public void write(List<byte[]> chunks) {
                Futures.await(Futures.all(chunks.stream().map(store::putChunk).toList()));
            }
        };
    }
}
