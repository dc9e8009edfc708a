package io.waybill.fs.live;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.LogPage;
import io.waybill.eventlog.line.BandwidthEstimator;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The requests that a node sends to a connected cache. Each request blocks, and fails once the connection has closed. */
public interface CacheConnection {
    /** Sends a page of the log to the cache, and returns the log position that the cache has then reached. */
    long reintegrate(LogPage page);

    /** Asks the cache to give the permit back, and returns once the cache has reintegrated its changes. */
    void revokePermit(long epoch);

    /** Fetches chunks from the cache. The caller must verify them, because they are returned as they arrived. */
    List<Chunk> backfetch(List<ChunkRef> chunks);

    void close();

    /** Returns the transfer rate that backfetches have measured, or null if the cache is in this process. */
    default @Nullable BandwidthEstimator pace() {
        return null;
    }

    /** Returns how long the cache needs to finish with the permit, if that is longer than on a local network. */
    default Optional<Duration> permitHoldTime() {
        return Optional.empty();
    }
}
