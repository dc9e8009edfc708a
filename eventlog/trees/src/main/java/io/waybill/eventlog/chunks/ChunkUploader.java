package io.waybill.eventlog.chunks;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;

/** Uploads the chunks that a store lacks. Some batches are in flight while the next is being cut. */
public final class ChunkUploader implements Blobs.Sink {
    private final ChunkRepository repository;
    private final LongConsumer progress;
    private final ChunkPipeline<ChunkRef> pipeline;
    private final AtomicLong sent = new AtomicLong();

    /** The chunks that have been cut, and are not yet known to be in the store. */
    private final Map<ChunkRef, PendingChunk> pending = new ConcurrentHashMap<>();

    private final Deque<CompletableFuture<?>> inFlight = new ArrayDeque<>();
    private List<ChunkRef> batch = new ArrayList<>();
    private int bytes;

    @SuppressWarnings("ArrayRecordComponent")
    private record PendingChunk(byte[] bytes, int fileBytes) {}

    /** The progress consumer is told, on any thread, of each further count of file bytes that the store has. */
    public ChunkUploader(ChunkRepository repository, LongConsumer progress) {
        this.repository = repository;
        this.progress = progress;
        pipeline = ChunkPipeline.to(repository, this::write);
    }

    @Override
    public void accept(ChunkRef ref, byte[] chunk, OptionalLong offset) {
        int fileBytes = offset.isPresent() ? chunk.length : 0;
        if (pending.putIfAbsent(ref, new PendingChunk(chunk, fileBytes)) != null) {
            progress.accept(fileBytes);
            return;
        }
        batch.add(ref);
        bytes += chunk.length;
        if (bytes >= ChunkRepository.BATCH_BYTES || batch.size() == ChunkRepository.BATCH_CHUNKS) {
            dispatch();
        }
    }

    /** Returns once all chunks are durable. */
    public void finish() {
        dispatch();
        inFlight.forEach(Futures::await);
    }

    /** Returns how many bytes were uploaded because the store lacked them. */
    public long sent() {
        return sent.get();
    }

    private void dispatch() {
        List<ChunkRef> full = batch;
        batch = new ArrayList<>();
        bytes = 0;
        if (inFlight.size() == ChunkPipeline.BATCHES) {
            Futures.await(inFlight.remove());
        }
        if (!full.isEmpty()) {
            inFlight.add(supplyAsync(() -> findMissing(full), ChunkPipeline.THREADS)
                    .thenCompose(missing -> Futures.all(pipeline.move(missing))));
        }
    }

    private List<ChunkRef> findMissing(List<ChunkRef> chunks) {
        Set<ChunkRef> missing = new HashSet<>(repository.missing(chunks));
        chunks.stream().filter(chunk -> !missing.contains(chunk)).forEach(this::markStored);
        return chunks.stream().filter(missing::contains).toList();
    }

    private List<ChunkRef> write(List<ChunkRef> chunks) {
        repository.write(chunks.stream()
                .map(chunk -> requireNonNull(pending.get(chunk)).bytes())
                .toList());
        sent.addAndGet(Chunks.totalBytes(chunks));
        chunks.forEach(this::markStored);
        return chunks;
    }

    private void markStored(ChunkRef chunk) {
        progress.accept(requireNonNull(pending.remove(chunk)).fileBytes());
    }
}
