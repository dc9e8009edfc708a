package io.waybill.eventlog.base;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;

/** Gives one thread, clocks and timers to code whose state is not logged, such as connections, heartbeats or a cache. */
public interface Timers extends Executor {
    /** Schedules work, and returns an action that cancels it. Call this on the timers' thread. */
    Runnable after(Duration delay, Runnable work);

    Instant now();

    /** Reads a clock that never runs backwards. */
    long nanos();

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
