package io.waybill.eventlog.engine.site;

import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;

/** Implements {@link Timers} with the engine's timer thread, and with the clock that stamps the log. */
record EngineTimers(ScheduledExecutorService thread, InstantSource clock) implements Timers {
    @Override
    public void execute(Runnable work) {
        thread.execute(work);
    }

    @Override
    public Runnable after(Duration delay, Runnable work) {
        ScheduledFuture<?> timer = thread.schedule(work, delay.toNanos(), TimeUnit.NANOSECONDS);
        return () -> timer.cancel(false);
    }

    @Override
    public Instant now() {
        return clock.instant();
    }

    @Override
    public long nanos() {
        return System.nanoTime();
    }
}
