package io.waybill.eventlog.chunks;

import io.waybill.avro.ChunkRef;
import java.util.List;

/** Reads and writes the chunks of a local or remote store, in batches. A call carries a few megabytes at most. */
public interface ChunkRepository extends ChunkSource {
    int BATCH_CHUNKS = 1024;

    /** How many bytes one call carries. The last chunk may exceed this limit. */
    int BATCH_BYTES = 4 << 20;

    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** Returns when the chunks are durable. */
    void write(List<byte[]> chunks);
}
