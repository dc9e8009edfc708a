package io.waybill.eventlog.chunks;

import io.waybill.avro.ChunkRef;
import java.util.List;

/** A chunk store, near or far. A call carries a few megabytes at most. */
public interface Depot extends ChunkSource {
    /** How many chunks one call names. */
    int BATCH_CHUNKS = 1024;

    /** One more chunk may go beyond this. */
    int BATCH_BYTES = 4 << 20;

    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** Returns when they are durable. */
    void write(List<byte[]> chunks);
}
