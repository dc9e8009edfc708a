package io.waybill.eventlog.base;

import static java.util.concurrent.CompletableFuture.supplyAsync;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;

/** Gives one thread, clocks and timers to code whose state is not logged, such as connections, heartbeats or a cache. */
public interface Timers extends Executor {
    /** Schedules work, and returns an action that cancels it. Call this on the timers' thread. */
    Runnable after(Duration delay, Runnable work);

    Instant now();

    /** Reads a clock that never runs backwards. */
    long nanos();

    /** Starts asynchronous work on the timers' thread. */
    default <T> CompletableFuture<T> submit(Supplier<CompletableFuture<T>> work) {
        return supplyAsync(work, this).thenCompose(started -> started);
    }

    /** Repeats work, with that pause before each run. Returns an action that ends the repetition. */
    default Runnable every(Duration period, Runnable work) {
        AtomicBoolean ended = new AtomicBoolean();
        repeat(period, work, ended);
        return () -> ended.set(true);
    }

    private void repeat(Duration period, Runnable work, AtomicBoolean ended) {
        after(period, () -> {
            if (!ended.get()) {
                repeat(period, work, ended);
                work.run();
            }
        });
    }
}
