package io.waybill.eventlog.trees;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.ChunkPipeline;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.Executor;

/**
 * Copies the chunks that records name and this site lacks, from another site or from a client. Chunks are fetched in the order in
 * which they are asked for. Each is durable on its own, so after a lost connection only the rest is fetched. The first failure
 * ends all that the fetcher has to do.
 */
public final class ChunkFetcher {
    /** Reads chunks, as they are stored, from the side that has them. It must not block. */
    public interface Remote {
        CompletableFuture<List<Chunk>> read(List<ChunkRef> chunks);
    }

    private final SiteChunkRepository repository;
    private final Executor blocking;
    private final ChunkPipeline<ChunkRef> pipeline;
    private final ConcurrentMap<ChunkRef, CompletableFuture<ChunkRef>> inFlight;

    /** Fetchers that share the map {@code inFlight} never ask for a chunk that another of them is fetching. */
    public ChunkFetcher(
            SiteChunkRepository repository,
            Executor blocking,
            ChunkPipeline.Pace pace,
            ConcurrentMap<ChunkRef, CompletableFuture<ChunkRef>> inFlight,
            Remote remote) {
        this.repository = repository;
        this.blocking = blocking;
        this.inFlight = inFlight;
        pipeline = new ChunkPipeline<>(
                pace,
                wanted -> remote.read(wanted)
                        .thenApplyAsync(
                                sent -> {
                                    RemoteChunkRepository.requireSame(repository.writePacked(sent), wanted);
                                    return wanted;
                                },
                                blocking));
    }

    /** Completes when this site has every chunk that the value names, which is a record or a collection of them. */
    public CompletableFuture<?> fetch(Object value) {
        CompletableFuture<Void> outcome = new CompletableFuture<>();
        fetchNext(new NamedChunks(value, repository), completedFuture(null), outcome);
        return outcome;
    }

    /** Asks for a batch while the one before it is still coming, so that the line stays full. */
    private void fetchNext(NamedChunks chunks, CompletableFuture<?> earlier, CompletableFuture<Void> outcome) {
        supplyAsync(chunks::next, blocking)
                .thenComposeAsync(
                        batch -> {
                            CompletableFuture<?> stored =
                                    CompletableFuture.allOf(earlier, fetchMissing(batch.chunks()));
                            return batch.chunks().isEmpty()
                                    ? stored.thenRun(() -> outcome.complete(null))
                                    : (batch.needed() ? stored : earlier)
                                            .thenRun(() -> fetchNext(chunks, stored, outcome));
                        },
                        blocking)
                .exceptionally(failure -> {
                    outcome.completeExceptionally(failure);
                    return null;
                });
    }

    /** Joins the fetches in flight before it asks the store, since one may finish and be forgotten while the store answers. */
    private CompletableFuture<?> fetchMissing(List<ChunkRef> chunks) {
        List<CompletableFuture<ChunkRef>> awaited = new ArrayList<>();
        List<ChunkRef> others = new ArrayList<>();
        for (ChunkRef chunk : new LinkedHashSet<>(chunks)) {
            Optional.ofNullable(inFlight.get(chunk)).ifPresentOrElse(awaited::add, () -> others.add(chunk));
        }
        Map<ChunkRef, CompletableFuture<ChunkRef>> claimed = new LinkedHashMap<>();
        for (ChunkRef chunk : others.isEmpty() ? others : repository.missing(others)) {
            CompletableFuture<ChunkRef> own = new CompletableFuture<>();
            CompletableFuture<ChunkRef> earlier = inFlight.putIfAbsent(chunk, own);
            awaited.add(requireNonNullElse(earlier, own));
            if (earlier == null) {
                claimed.put(chunk, own);
            }
        }
        Iterator<CompletableFuture<ChunkRef>> moved =
                pipeline.move(List.copyOf(claimed.keySet())).iterator();
        claimed.forEach((chunk, own) -> {
            CompletableFuture<ChunkRef> outcome = moved.next();
            own.completeAsync(
                    outcome::join,
                    work -> outcome.whenComplete((stored, failure) -> {
                        inFlight.remove(chunk);
                        work.run();
                    }));
        });
        return Futures.all(awaited);
    }
}
