package io.waybill.fs;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.LogPage;
import io.waybill.eventlog.line.Pace;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What a node can ask of a connected cache. Each request blocks, and fails once the connection has gone. */
public interface CacheLine {
    /** Returns how much of the log the cache has now. */
    long reintegrate(LogPage page);

    /** Returns when the cache has reintegrated. */
    void revokePermit(long epoch);

    /** As they came, unchecked. */
    List<Chunk> backfetch(List<ChunkRef> chunks);

    void close();

    /** What backfetches have measured. Null if the cache is in this process. */
    default @Nullable Pace pace() {
        return null;
    }

    /** How long the cache needs to finish its turn, where that is longer than on a local network. */
    default Optional<Duration> turn() {
        return Optional.empty();
    }
}
