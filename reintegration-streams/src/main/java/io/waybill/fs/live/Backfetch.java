package io.waybill.fs.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkPipeline;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Backfetches a batch: pulls the file content that its records name from the cache that sent it. Chunks are stored
 * while the next ones are in flight, and stored chunks are not fetched again after a lost connection.
 */
final class Backfetch {
    private final CacheConnection connection;
    private final SiteChunkRepository repository;
    private final ChunkPipeline<ChunkRef> relay;
    private Set<ChunkRef> inFlight = Set.of();
    private CompletableFuture<?> lastBatch = completedFuture(null);

    Backfetch(CacheConnection connection, SiteChunkRepository repository, Executor blocking) {
        this.connection = connection;
        this.repository = repository;
        relay = new ChunkPipeline<>(connection.pace(), blocking, this::store);
    }

    /** Blocks until all the content is durable at this site. */
    void run(List<Blob> contents) {
        try {
            Blobs.forEachBatch(contents, repository, lists -> store(repository.missing(lists)), this::fetchPipelined);
            Futures.await(lastBatch);
        } finally {
            relay.stop();
        }
    }

    private void fetchPipelined(List<ChunkRef> chunks) {
        List<ChunkRef> missing = repository.missing(chunks.stream()
                .distinct()
                .filter(chunk -> !inFlight.contains(chunk))
                .toList());
        CompletableFuture<?> earlier = lastBatch;
        lastBatch = Futures.all(relay.move(missing));
        inFlight = Set.copyOf(missing);
        Futures.await(earlier);
    }

    private List<ChunkRef> store(List<ChunkRef> chunks) {
        if (!chunks.isEmpty()) {
            RemoteChunkRepository.requireSame(repository.writePacked(connection.backfetch(chunks)), chunks);
        }
        return chunks;
    }
}
