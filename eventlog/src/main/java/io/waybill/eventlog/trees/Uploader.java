package io.waybill.eventlog.trees;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Threads;
import io.waybill.eventlog.chunks.Chunks;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;

/** Sends a depot the chunks that it lacks. One batch travels while the next is being cut. */
public final class Uploader implements Blobs.Sink {
    private static final Executor THREADS = Executors.newCachedThreadPool(Threads.named("upload"));

    private final Depot depot;
    private final LongConsumer progress;
    private final AtomicLong sent = new AtomicLong();
    private Map<ChunkRef, byte[]> batch = new LinkedHashMap<>();
    private int bytes;
    private CompletableFuture<?> travelling = completedFuture(null);

    /** The consumer hears of each stretch of bytes that has been read. */
    public Uploader(Depot depot, LongConsumer progress) {
        this.depot = depot;
        this.progress = progress;
    }

    @Override
    public void accept(ChunkRef name, byte[] chunk, OptionalLong offset) {
        progress.accept(offset.isPresent() ? chunk.length : 0);
        bytes += batch.put(name, chunk) == null ? chunk.length : 0;
        if (bytes >= Depot.BATCH_BYTES || batch.size() == Depot.BATCH_CHUNKS) {
            dispatch();
        }
    }

    /** Returns once all is durable. */
    public void finish() {
        dispatch();
        Futures.await(travelling);
    }

    /** How many bytes the depot has lacked. */
    public long sent() {
        return sent.get();
    }

    private void dispatch() {
        Map<ChunkRef, byte[]> full = batch;
        batch = new LinkedHashMap<>();
        bytes = 0;
        Futures.await(travelling);
        travelling = runAsync(() -> send(full), THREADS);
    }

    private void send(Map<ChunkRef, byte[]> full) {
        List<ChunkRef> missing = full.isEmpty() ? List.of() : depot.missing(List.copyOf(full.keySet()));
        if (!missing.isEmpty()) {
            depot.write(missing.stream().map(full::get).toList());
            sent.addAndGet(Chunks.totalBytes(missing));
        }
    }
}
