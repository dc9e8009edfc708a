package io.waybill.eventlog.trees;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.chunks.ChunkStore;
import java.util.List;

/** A chunk store, near or far. A call carries a few megabytes at most. */
public interface Depot {
    /** How many chunks one call names. */
    int BATCH_CHUNKS = 1024;

    /** One more chunk may go beyond this. */
    int BATCH_BYTES = 4 << 20;

    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** In the order asked for, and checked against their digests. */
    List<byte[]> read(List<ChunkRef> chunks);

    /** Returns when they are durable. */
    void write(List<byte[]> chunks);

    static Depot of(ChunkStore store) {
        return new Depot() {
            @Override
            public List<ChunkRef> missing(List<ChunkRef> chunks) {
                return store.missing(chunks);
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
