package io.waybill.eventlog.chunks;

import io.waybill.avro.ChunkRef;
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
 * Transfers chunks in order, in calls that are sized to the network line, with a few in flight so that the line stays
 * full. A call takes about two seconds, or is a single chunk. So it is either cheap to repeat, or the same when
 * repeated and can be resumed. After one failure, all remaining chunks fail too.
 *
 * @param <T> what a call returns for each chunk
 */
public final class ChunkPipeline<T> {
    public static final int CALLS = 3;

    /** Callers keep this many full batches ready, which covers the round trips between calls on a fast but distant line. */
    static final int BATCHES = 5;

    static final Executor THREADS = Executors.newCachedThreadPool(Threads.named("chunks"));

    private record Item<T>(ChunkRef chunk, CompletableFuture<T> outcome) {}

    private final @Nullable BandwidthEstimator pace;
    private final Executor threads;
    private final Function<List<ChunkRef>, List<T>> call;
    private final Deque<Item<T>> waiting = new ArrayDeque<>();
    private int workers;
    private @Nullable RuntimeException failure;

    /** A null pace means that there is no network line, and calls are then as large as they may be. */
    public ChunkPipeline(@Nullable BandwidthEstimator pace, Executor threads, Function<List<ChunkRef>, List<T>> call) {
        this.pace = pace;
        this.threads = threads;
        this.call = call;
    }

    /** Calls to a local source are made at once, on the caller's thread. */
    static <T> ChunkPipeline<T> to(ChunkSource source, Function<List<ChunkRef>, List<T>> call) {
        return new ChunkPipeline<>(source.pace(), source.pace() == null ? Runnable::run : THREADS, call);
    }

    public List<CompletableFuture<T>> move(List<ChunkRef> chunks) {
        List<Item<T>> items = chunks.stream()
                .map(chunk -> new Item<T>(chunk, new CompletableFuture<>()))
                .toList();
        int more;
        synchronized (this) {
            waiting.addAll(items);
            more = Math.min(CALLS - workers, items.size());
            workers += more;
        }
        for (int started = 0; started < more; started++) {
            threads.execute(this::work);
        }
        return items.stream().map(Item::outcome).toList();
    }

    /** Drops the waiting chunks, so that no further call starts. */
    public synchronized void stop() {
        waiting.clear();
    }

    private void work() {
        for (List<Item<T>> items = next(); !items.isEmpty(); items = next()) {
            try {
                List<T> results = carry(items.stream().map(Item::chunk).toList());
                for (int place = 0; place < items.size(); place++) {
                    items.get(place).outcome().complete(results.get(place));
                }
            } catch (RuntimeException e) {
                synchronized (this) {
                    failure = e;
                }
                items.forEach(item -> item.outcome().completeExceptionally(e));
            }
        }
    }

    private List<T> carry(List<ChunkRef> chunks) {
        synchronized (this) {
            if (failure != null) {
                throw failure;
            }
        }
        if (pace == null) {
            return call.apply(chunks);
        }
        BandwidthEstimator.Departure departure = pace.depart();
        List<T> results = call.apply(chunks);
        int bytes = (int) Chunks.totalBytes(chunks);
        pace.arrive(departure, bytes, bytes > pace.unit() / 2);
        return results;
    }

    private synchronized List<Item<T>> next() {
        List<Item<T>> items = new ArrayList<>();
        long bytesLeft =
                pace == null ? ChunkRepository.BATCH_BYTES : Math.min(pace.unit(), ChunkRepository.BATCH_BYTES);
        while (!waiting.isEmpty()
                && items.size() < ChunkRepository.BATCH_CHUNKS
                && (items.isEmpty() || waiting.element().chunk().getSize() <= bytesLeft)) {
            bytesLeft -= waiting.element().chunk().getSize();
            items.add(waiting.remove());
        }
        workers -= items.isEmpty() ? 1 : 0;
        return items;
    }
}
