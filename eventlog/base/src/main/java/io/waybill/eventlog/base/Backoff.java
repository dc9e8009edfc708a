package io.waybill.eventlog.base;

import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.random.RandomGenerator;

/** Computes the pauses between retries, which double with each failure up to a limit. */
public record Backoff(Duration first, Duration longest) {
    public static Backoff ofMillis(long first, long longest) {
        return new Backoff(Duration.ofMillis(first), Duration.ofMillis(longest));
    }

    public Duration pause(int earlier) {
        Duration pause = first.multipliedBy(1L << Math.min(earlier, 30));
        return pause.compareTo(longest) < 0 ? pause : longest;
    }

    /** Returns between half and all of {@link #pause}, so that callers who failed together do not retry together. */
    public Duration jittered(int earlier) {
        return jittered(earlier, ThreadLocalRandom.current());
    }

    public Duration jittered(int earlier, RandomGenerator random) {
        long nanos = pause(earlier).toNanos();
        return Duration.ofNanos(random.nextLong(nanos / 2, nanos));
    }
}
