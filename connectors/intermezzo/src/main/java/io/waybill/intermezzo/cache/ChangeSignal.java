package io.waybill.intermezzo.cache;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Wakes an agent once a burst of changes is over, or has gone on for long enough. */
public final class ChangeSignal {
    private static final long MAX_DELAY_NANOS = Duration.ofSeconds(1).toNanos();

    private boolean rung;
    private long due;
    private long latest;

    public void raise() {
        raiseAfter(Duration.ZERO);
    }

    /** Each call puts it off again, unless it has been rung outright. */
    public synchronized void raiseAfter(Duration quiet) {
        long now = System.nanoTime();
        latest = quiet.isZero() ? now : rung ? latest : now + MAX_DELAY_NANOS;
        due = now + Math.min(quiet.toNanos(), latest - now);
        if (!rung || quiet.isZero()) {
            notifyAll();
        }
        rung = true;
    }

    synchronized void await(Duration atMost) throws InterruptedException {
        long end = System.nanoTime() + atMost.toNanos();
        for (long left = leftUntil(end); left > 0; left = leftUntil(end)) {
            TimeUnit.NANOSECONDS.timedWait(this, left);
        }
        rung = false;
    }

    private long leftUntil(long end) {
        return (rung ? due : end) - System.nanoTime();
    }
}
