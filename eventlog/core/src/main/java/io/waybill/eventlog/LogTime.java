package io.waybill.eventlog;

import java.time.Duration;
import java.time.Instant;

/** How far times in the log may disagree before one of the clocks counts as wrong. */
public final class LogTime {
    /** A clock that shows less was never set, as on a board without a battery. */
    public static final Instant EARLIEST = Instant.parse("2026-01-01T00:00:00Z");

    /** More than a command waits on its way to the log, and than tended clocks differ. */
    public static final Duration SLACK = Duration.ofMinutes(1);

    private LogTime() {}

    /** Whether a time that should have passed lies so far ahead that a clock must have gone back since. */
    public static boolean isAhead(Instant time, Instant now) {
        return time.isAfter(now.plus(SLACK));
    }

    /** The time of a log that stood at {@code last}, given a clock's reading. It waits for a clock that is a little behind. */
    public static Instant next(Instant last, Instant clock) {
        return clock.isAfter(last) || isAhead(last, clock) ? clock : last;
    }
}
