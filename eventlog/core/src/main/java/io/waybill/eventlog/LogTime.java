package io.waybill.eventlog;

import io.waybill.avro.Refusal;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** Defines how the log's time follows a clock, and how far times may disagree before a clock counts as wrong. */
public final class LogTime {
    /** A clock that shows less was never set, as on a board without a battery. */
    public static final Instant EARLIEST = Instant.parse("2026-01-01T00:00:00Z");

    /** This tolerance exceeds both a command's delay on its way to the log and the skew of well-kept clocks. */
    public static final Duration SLACK = Duration.ofMinutes(1);

    /** A short time to live may end on the way to the node, and the caller's clock may be a little slow. */
    private static final Duration EXPIRY_LEEWAY = Duration.ofSeconds(10);

    private LogTime() {}

    /** Refuses a message that has expired already and so could never be delivered. Returns null for any other. */
    public static @Nullable Refusal whyExpired(@Nullable Instant expires, Instant sureTime) {
        return expires != null && !sureTime.minus(EXPIRY_LEEWAY).isBefore(expires)
                ? Problem.BAD_PARAMETER.refusal(
                        "the message expired at %s, and it is %s at the node; give a later time, or none",
                        expires, sureTime)
                : null;
    }

    /** Returns whether a time that should have passed lies so far ahead that a clock must have gone back since. */
    public static boolean isAhead(Instant time, Instant now) {
        return time.isAfter(now.plus(SLACK));
    }

    /** Returns the log's time after {@code last}, given a clock's reading. The time waits for a clock that is a little behind. */
    public static Instant next(Instant last, Instant clock) {
        return clock.isAfter(last) || isAhead(last, clock) ? clock : last;
    }
}
