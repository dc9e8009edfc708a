package io.waybill.intermezzo.cache;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Wakes an agent once a burst of changes is over, or has gone on for long enough. */
public final class ChangeSignal {
    private static final long MAX_DELAY_NANOS = Duration.ofSeconds(1).toNanos();

    private boolean raised;
    private long due;
    private long latest;

    public void raise() {
        raiseAfter(Duration.ZERO);
    }

    /** Raises the signal after a quiet period. Each call restarts the period, unless {@link #raise} has been called. */
    public synchronized void raiseAfter(Duration quiet) {
        long now = System.nanoTime();
        latest = quiet.isZero() ? now : raised ? latest : now + MAX_DELAY_NANOS;
        due = now + Math.min(quiet.toNanos(), latest - now);
        if (!raised || quiet.isZero()) {
            notifyAll();
        }
        raised = true;
    }

    synchronized void await(Duration atMost) throws InterruptedException {
        long end = System.nanoTime() + atMost.toNanos();
        for (long left = leftUntil(end); left > 0; left = leftUntil(end)) {
            TimeUnit.NANOSECONDS.timedWait(this, left);
        }
        raised = false;
    }

    private long leftUntil(long end) {
        return (raised ? due : end) - System.nanoTime();
    }
}
