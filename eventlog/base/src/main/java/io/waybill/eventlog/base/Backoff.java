package io.waybill.eventlog.base;

import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;

/** Pauses that double with each failure, up to a limit. */
public record Backoff(Duration first, Duration longest) {
    public static Backoff ofMillis(long first, long longest) {
        return new Backoff(Duration.ofMillis(first), Duration.ofMillis(longest));
    }

    /** The pause that follows that many earlier ones. */
    public Duration pause(int earlier) {
        Duration pause = first.multipliedBy(1L << Math.min(earlier, 30));
        return pause.compareTo(longest) < 0 ? pause : longest;
    }

    /** From half of {@link #pause} to all of it, so that callers who failed together do not come back together. */
    public Duration jittered(int earlier) {
        long nanos = pause(earlier).toNanos();
        return Duration.ofNanos(ThreadLocalRandom.current().nextLong(nanos / 2, nanos));
    }
}
