package io.waybill.client.internal;

import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.line.RetryTimeout;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;

/** Tracks the retries of one call: the pauses between its tries, and the time at which to give up. */
public final class RetryState {
    private static final Backoff BACKOFF = Backoff.ofMillis(20, 1000);

    /** Pauses are longer on a thin line, where each try costs money. */
    private static final Backoff ON_A_THIN_LINE = Backoff.ofMillis(250, 3000);

    private final RetryTimeout retryTimeout;
    private long start = System.nanoTime();
    private int pauses;
    private boolean repeat;

    RetryState(RetryTimeout retryTimeout) {
        this.retryTimeout = retryTimeout;
    }

    /** Restarts the timeout and the backoff, because the call has made progress. */
    void progressed() {
        start = System.nanoTime();
        pauses = 0;
    }

    boolean isRepeat() {
        return repeat;
    }

    boolean hasExpired() {
        return retryTimeout.hasExpired(start);
    }

    void pause() {
        repeat = true;
        try {
            TimeUnit.NANOSECONDS.sleep((retryTimeout.isThin() ? ON_A_THIN_LINE : BACKOFF)
                    .jittered(pauses++)
                    .toNanos());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        checkInterrupt();
    }

    public static void checkInterrupt() {
        if (Thread.currentThread().isInterrupted()) {
            throw new CancellationException("interrupted");
        }
    }
}
