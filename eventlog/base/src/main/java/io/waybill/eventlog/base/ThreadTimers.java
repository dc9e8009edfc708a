package io.waybill.eventlog.base;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Runs timers on a thread of their own, for a program that has no event loop. */
public final class ThreadTimers implements Timers {
    private final ScheduledThreadPoolExecutor thread;

    public ThreadTimers(String name) {
        thread = new ScheduledThreadPoolExecutor(1, Threads.named(name));
        thread.setRemoveOnCancelPolicy(true);
    }

    @Override
    public void execute(Runnable work) {
        thread.execute(work);
    }

    @Override
    public Runnable after(Duration delay, Runnable work) {
        Future<?> timer = thread.schedule(work, delay.toNanos(), TimeUnit.NANOSECONDS);
        return () -> timer.cancel(false);
    }

    @Override
    public Instant now() {
        return Instant.now();
    }

    @Override
    public long nanos() {
        return System.nanoTime();
    }
}
