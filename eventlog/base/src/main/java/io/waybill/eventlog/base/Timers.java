package io.waybill.eventlog.base;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;

/** One thread with its clocks, for state machines that keep what is not logged: connections, heartbeats, a cache. */
public interface Timers extends Executor {
    /** Call it on the thread. Returns what cancels the timer. */
    Runnable after(Duration delay, Runnable work);

    Instant now();

    /** Never runs backwards. */
    long nanos();

    /** Repeats work, with that pause before each turn. Returns what ends that. */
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
