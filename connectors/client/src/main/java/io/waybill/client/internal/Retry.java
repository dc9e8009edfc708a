package io.waybill.client.internal;

import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/** The pauses between tries of one call, and the time at which to give up. */
public final class Retry {
    private static final long FIRST_PAUSE_MILLIS = 20;
    private static final long LONGEST_PAUSE_MILLIS = 1000;

    private final Duration timeout;
    private long start = System.nanoTime();
    private long pauseMillis = FIRST_PAUSE_MILLIS;

    Retry(Duration timeout) {
        this.timeout = timeout;
    }

    /** Starts afresh, because the call got somewhere. */
    void progressed() {
        start = System.nanoTime();
        pauseMillis = FIRST_PAUSE_MILLIS;
    }

    boolean isOver() {
        return Duration.ofNanos(System.nanoTime() - start).compareTo(timeout) >= 0;
    }

    /** The jitter keeps clients that lost one node from all coming back in the same instant. */
    void pause() {
        try {
            TimeUnit.MILLISECONDS.sleep(ThreadLocalRandom.current().nextLong(pauseMillis / 2, pauseMillis));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        checkInterrupt();
        pauseMillis = Math.min(2 * pauseMillis, LONGEST_PAUSE_MILLIS);
    }

    public static void checkInterrupt() {
        if (Thread.currentThread().isInterrupted()) {
            throw new CancellationException("interrupted");
        }
    }
}
