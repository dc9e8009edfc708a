package io.waybill.client.internal;

import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.line.Patience;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;

/** The pauses between tries of one call, and the time at which to give up. */
public final class Retry {
    private static final Backoff BACKOFF = Backoff.ofMillis(20, 1000);

    /** There, each try costs money. */
    private static final Backoff ON_A_THIN_LINE = Backoff.ofMillis(250, 3000);

    private final Patience patience;
    private long start = System.nanoTime();
    private int pauses;
    private boolean repeat;

    Retry(Patience patience) {
        this.patience = patience;
    }

    /** Starts afresh, because the call got somewhere. */
    void progressed() {
        start = System.nanoTime();
        pauses = 0;
    }

    boolean isRepeat() {
        return repeat;
    }

    boolean isOver() {
        return patience.isOver(start);
    }

    void pause() {
        repeat = true;
        try {
            TimeUnit.NANOSECONDS.sleep((patience.isThin() ? ON_A_THIN_LINE : BACKOFF)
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
