package io.waybill.eventlog.line;

import java.time.Duration;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Decides how long a call is retried. A call to a node that has gone should fail soon, but a transfer on a thin line
 * should outlast that line's outages, which come every few minutes. The class is thread-safe.
 */
public final class RetryTimeout {
    public static final Duration USUAL = Duration.ofSeconds(30);
    public static final Duration ON_A_THIN_LINE = Duration.ofMinutes(10);

    /** A line is thin if its round trip is longer than this, or its rate is below {@link #THIN_RATE}. */
    static final Duration FAR = Duration.ofMillis(250);

    static final int THIN_RATE = 256 * 1024;

    private final @Nullable Duration chosen;
    private final LongSupplier nanos;
    private volatile boolean thin;
    private volatile long movedAt;

    /** A timeout that the user has chosen applies on any line. Null lets the line decide. */
    public RetryTimeout(@Nullable Duration chosen, LongSupplier nanos) {
        this.chosen = chosen;
        this.nanos = nanos;
        movedAt = nanos.getAsLong();
    }

    /** Records that this many new bytes of a transfer have crossed in that time. */
    public void noteTransfer(long bytes, Duration time) {
        if (bytes > 0 && time.toSeconds() >= 1 && bytes / time.toSeconds() < THIN_RATE) {
            noteSlowProgress();
        }
    }

    /** Records that a transfer has made slow progress, which marks the line as thin. */
    public void noteSlowProgress() {
        thin = true;
        movedAt = nanos.getAsLong();
    }

    public void noteRoundTrip(Duration shortest) {
        if (!thin && shortest.compareTo(FAR) > 0) {
            noteSlowProgress();
        }
    }

    public boolean isThin() {
        return thin;
    }

    public Duration limit() {
        return chosen != null ? chosen : thin ? ON_A_THIN_LINE : USUAL;
    }

    /** Returns whether a call that last made progress at that time has timed out. Any slow transfer counts as progress. */
    public boolean hasExpired(long since) {
        long now = nanos.getAsLong();
        return Duration.ofNanos(thin ? Math.min(now - since, now - movedAt) : now - since)
                        .compareTo(limit())
                >= 0;
    }
}
