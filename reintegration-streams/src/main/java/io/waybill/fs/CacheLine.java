package io.waybill.fs;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.LogPage;
import java.util.List;

/** What a node can ask of a connected cache. Each request blocks, and fails once the connection has gone. */
public interface CacheLine {
    /** Returns how much of the log the cache has now. */
    long reintegrate(LogPage page);

    /** Returns when the cache has reintegrated. */
    void revokePermit(long epoch);

    /** As they came, unchecked. */
    List<Chunk> backfetch(List<ChunkRef> chunks);

    void close();
}
