package io.waybill.eventlog;

import java.time.Duration;
import java.time.Instant;

/** Defines how the log's time follows a clock, and how far times may disagree before a clock counts as wrong. */
public final class LogTime {
    /** A clock that shows less was never set, as on a board without a battery. */
    public static final Instant EARLIEST = Instant.parse("2026-01-01T00:00:00Z");

    /** This tolerance exceeds both a command's delay on its way to the log and the skew of well-kept clocks. */
    public static final Duration SLACK = Duration.ofMinutes(1);

    private LogTime() {}

    /** Returns whether a time that should have passed lies so far ahead that a clock must have gone back since. */
    public static boolean isAhead(Instant time, Instant now) {
        return time.isAfter(now.plus(SLACK));
    }

    /** Returns the log's time after {@code last}, given a clock's reading. The time waits for a clock that is a little behind. */
    public static Instant next(Instant last, Instant clock) {
        return clock.isAfter(last) || isAhead(last, clock) ? clock : last;
    }
}
