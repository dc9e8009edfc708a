package io.waybill.eventlog.base;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Keeps at most a number of jobs under way, and starts the others in the order in which they came. */
public final class Turnstile {
    private final Deque<Runnable> waiting = new ArrayDeque<>();
    private int free;
    private boolean admitting;

    public Turnstile(int width) {
        free = width;
    }

    public <T> CompletableFuture<T> pass(Supplier<CompletableFuture<T>> job) {
        CompletableFuture<T> outcome = new CompletableFuture<>();
        synchronized (this) {
            waiting.add(() -> Futures.attempt(job).whenComplete((result, failure) -> {
                admit(1);
                if (failure == null) {
                    outcome.complete(result);
                } else {
                    outcome.completeExceptionally(failure);
                }
            }));
        }
        admit(0);
        return outcome;
    }

    /** One thread at a time runs this loop, so that jobs which end at once do not pile up on its stack. */
    private void admit(int freed) {
        synchronized (this) {
            free += freed;
            if (admitting) {
                return;
            }
            admitting = true;
        }
        for (Runnable job = next(); job != null; job = next()) {
            job.run();
        }
    }

    private synchronized @Nullable Runnable next() {
        admitting = free > 0 && !waiting.isEmpty();
        if (!admitting) {
            return null;
        }
        free--;
        return waiting.remove();
    }
}
