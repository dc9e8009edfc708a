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

/** Sends a depot the chunks that it lacks. Some batches travel while the next is being cut. */
public final class Uploader implements Blobs.Sink {
    private final Depot depot;
    private final LongConsumer progress;
    private final Relay<ChunkRef> relay;
    private final AtomicLong sent = new AtomicLong();

    /** Those that have been cut, and are not known to be in the depot. */
    private final Map<ChunkRef, Cut> open = new ConcurrentHashMap<>();

    private final Deque<CompletableFuture<?>> travelling = new ArrayDeque<>();
    private List<ChunkRef> batch = new ArrayList<>();
    private int bytes;

    @SuppressWarnings("ArrayRecordComponent")
    private record Cut(byte[] bytes, int ofFiles) {}

    /** The consumer hears of each stretch of the files' bytes that the depot has, on any thread. */
    public Uploader(Depot depot, LongConsumer progress) {
        this.depot = depot;
        this.progress = progress;
        relay = Relay.to(depot, this::write);
    }

    @Override
    public void accept(ChunkRef name, byte[] chunk, OptionalLong offset) {
        int ofFiles = offset.isPresent() ? chunk.length : 0;
        if (open.putIfAbsent(name, new Cut(chunk, ofFiles)) != null) {
            progress.accept(ofFiles);
            return;
        }
        batch.add(name);
        bytes += chunk.length;
        if (bytes >= Depot.BATCH_BYTES || batch.size() == Depot.BATCH_CHUNKS) {
            dispatch();
        }
    }

    /** Returns once all is durable. */
    public void finish() {
        dispatch();
        travelling.forEach(Futures::await);
    }

    /** How many bytes the depot has lacked. */
    public long sent() {
        return sent.get();
    }

    private void dispatch() {
        List<ChunkRef> full = batch;
        batch = new ArrayList<>();
        bytes = 0;
        if (travelling.size() == Relay.BATCHES) {
            Futures.await(travelling.remove());
        }
        if (!full.isEmpty()) {
            travelling.add(supplyAsync(() -> lacking(full), Relay.THREADS)
                    .thenCompose(missing -> Futures.all(relay.move(missing))));
        }
    }

    private List<ChunkRef> lacking(List<ChunkRef> chunks) {
        Set<ChunkRef> missing = new HashSet<>(depot.missing(chunks));
        chunks.stream().filter(chunk -> !missing.contains(chunk)).forEach(this::settle);
        return chunks.stream().filter(missing::contains).toList();
    }

    private List<ChunkRef> write(List<ChunkRef> chunks) {
        depot.write(chunks.stream()
                .map(chunk -> requireNonNull(open.get(chunk)).bytes())
                .toList());
        sent.addAndGet(Chunks.totalBytes(chunks));
        chunks.forEach(this::settle);
        return chunks;
    }

    private void settle(ChunkRef chunk) {
        progress.accept(requireNonNull(open.remove(chunk)).ofFiles());
    }
}
