package io.waybill.eventlog.base;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Limits how many asynchronous jobs are in flight. The other jobs wait, and start in the order of their submission. */
public final class ConcurrencyLimiter {
    private final Deque<Runnable> waiting = new ArrayDeque<>();
    private int free;
    private boolean starting;

    public ConcurrencyLimiter(int maxInFlight) {
        free = maxInFlight;
    }

    public <T> CompletableFuture<T> submit(Supplier<CompletableFuture<T>> job) {
        CompletableFuture<T> outcome = new CompletableFuture<>();
        synchronized (this) {
            waiting.add(() -> Futures.attempt(job).whenComplete((result, failure) -> {
                startWaiting(1);
                if (failure == null) {
                    outcome.complete(result);
                } else {
                    outcome.completeExceptionally(failure);
                }
            }));
        }
        startWaiting(0);
        return outcome;
    }

    /** Only one thread at a time runs this loop, so that jobs which complete at once do not deepen its stack. */
    private void startWaiting(int freed) {
        synchronized (this) {
            free += freed;
            if (starting) {
                return;
            }
            starting = true;
        }
        for (Runnable job = next(); job != null; job = next()) {
            job.run();
        }
    }

    private synchronized @Nullable Runnable next() {
        starting = free > 0 && !waiting.isEmpty();
        if (!starting) {
            return null;
        }
        free--;
        return waiting.remove();
    }
}
