package io.waybill.eventlog.chunks;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.line.BandwidthEstimator;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Transfers chunks in order, in calls that are sized to the network line, with a few in flight so that the line stays full. A
 * call takes about two seconds, or is a single chunk. So it is either cheap to repeat, or the same when repeated and can be
 * resumed. After one failure, all remaining chunks fail too.
 *
 * @param <T> what a call returns for each chunk
 */
public final class ChunkPipeline<T> {
    public static final int CALLS = 3;

    /** Callers keep this many full batches ready, which covers the round trips between calls on a fast but distant line. */
    static final int BATCHES = 5;

    static final Executor THREADS = Executors.newCachedThreadPool(Threads.named("chunks"));

    /** Says how many calls are in flight, and how large they are. Without a line they are as large as they may be. */
    public record Pace(@Nullable BandwidthEstimator line, int calls, int maxCallBytes) {
        public static Pace of(@Nullable BandwidthEstimator line) {
            return new Pace(line, CALLS, ChunkRepository.BATCH_BYTES);
        }
    }

    private record Item<T>(ChunkRef chunk, CompletableFuture<T> outcome) {}

    private final Pace pace;
    private final Function<List<ChunkRef>, CompletableFuture<List<T>>> call;
    private final ConcurrencyLimiter calls;
    private final Deque<Item<T>> waiting = new ArrayDeque<>();
    private volatile @Nullable Throwable failure;

    public ChunkPipeline(Pace pace, Function<List<ChunkRef>, CompletableFuture<List<T>>> call) {
        this.pace = pace;
        this.call = call;
        calls = new ConcurrencyLimiter(pace.calls());
    }

    /** Takes a call that blocks. Calls to a local source are made at once, on the caller's thread. */
    static <T> ChunkPipeline<T> to(ChunkSource source, Function<List<ChunkRef>, List<T>> call) {
        Executor threads = source.pace() == null ? Runnable::run : THREADS;
        return new ChunkPipeline<>(Pace.of(source.pace()), chunks -> supplyAsync(() -> call.apply(chunks), threads));
    }

    public List<CompletableFuture<T>> move(List<ChunkRef> chunks) {
        List<Item<T>> items = chunks.stream()
                .map(chunk -> new Item<T>(chunk, new CompletableFuture<>()))
                .toList();
        synchronized (this) {
            waiting.addAll(items);
        }
        // Each chunk may need a call of its own. A turn that finds nothing waiting makes none.
        items.forEach(item -> calls.submit(this::callNext));
        return items.stream().map(Item::outcome).toList();
    }

    /** Drops the waiting chunks, so that no further call starts. */
    public synchronized void stop() {
        waiting.clear();
    }

    private CompletableFuture<Void> callNext() {
        List<Item<T>> items = next();
        if (items.isEmpty()) {
            return completedFuture(null);
        }
        return Futures.attempt(() -> carry(items.stream().map(Item::chunk).toList()))
                .thenAccept(results -> {
                    for (int place = 0; place < items.size(); place++) {
                        items.get(place).outcome().complete(results.get(place));
                    }
                })
                .exceptionally(cause -> {
                    failure = cause;
                    items.forEach(item -> item.outcome().completeExceptionally(cause));
                    return null;
                });
    }

    private CompletableFuture<List<T>> carry(List<ChunkRef> chunks) {
        Throwable earlier = failure;
        if (earlier != null) {
            return failedFuture(earlier);
        }
        BandwidthEstimator line = pace.line();
        if (line == null) {
            return call.apply(chunks);
        }
        BandwidthEstimator.Departure departure = line.depart();
        return call.apply(chunks).thenApply(results -> {
            int bytes = (int) Chunks.totalBytes(chunks);
            line.arrive(departure, bytes, bytes > line.unit() / 2);
            return results;
        });
    }

    private synchronized List<Item<T>> next() {
        List<Item<T>> items = new ArrayList<>();
        BandwidthEstimator line = pace.line();
        long bytesLeft = line == null ? pace.maxCallBytes() : Math.min(line.unit(), pace.maxCallBytes());
        while (!waiting.isEmpty()
                && items.size() < ChunkRepository.BATCH_CHUNKS
                && (items.isEmpty() || waiting.element().chunk().getSize() <= bytesLeft)) {
            bytesLeft -= waiting.element().chunk().getSize();
            items.add(waiting.remove());
        }
        return items;
    }
}
