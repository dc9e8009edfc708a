package io.waybill.eventlog.line;

import java.time.Duration;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * How long to keep trying. A call to a node that has gone should fail soon. A transfer on a line that has proved thin
 * should outlast that line's outages, which come every few minutes. Any thread may use it.
 */
public final class Patience {
    public static final Duration USUAL = Duration.ofSeconds(30);
    public static final Duration ON_A_THIN_LINE = Duration.ofMinutes(10);

    /** A line that is further, or carries less in a second, is thin. */
    static final Duration FAR = Duration.ofMillis(250);

    static final int THIN_RATE = 256 * 1024;

    private final @Nullable Duration chosen;
    private final LongSupplier nanos;
    private volatile boolean thin;
    private volatile long movedAt;

    /** A time that the user has chosen holds on any line. */
    public Patience(@Nullable Duration chosen, LongSupplier nanos) {
        this.chosen = chosen;
        this.nanos = nanos;
        movedAt = nanos.getAsLong();
    }

    /** That many new bytes of a transfer have crossed in that time. */
    public void noteTransfer(long bytes, Duration time) {
        if (bytes > 0 && time.toSeconds() >= 1 && bytes / time.toSeconds() < THIN_RATE) {
            noteCrawl();
        }
    }

    /** A transfer has moved, slowly. */
    public void noteCrawl() {
        thin = true;
        movedAt = nanos.getAsLong();
    }

    public void noteRoundTrip(Duration shortest) {
        if (!thin && shortest.compareTo(FAR) > 0) {
            noteCrawl();
        }
    }

    public boolean isThin() {
        return thin;
    }

    public Duration limit() {
        return chosen != null ? chosen : thin ? ON_A_THIN_LINE : USUAL;
    }

    /** For a call that last got somewhere at that time. Any transfer that has crawled on since counts for it too. */
    public boolean isOver(long since) {
        long now = nanos.getAsLong();
        return Duration.ofNanos(thin ? Math.min(now - since, now - movedAt) : now - since)
                        .compareTo(limit())
                >= 0;
    }
}
