package io.waybill.eventlog.decide;

import io.waybill.eventlog.Call;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/**
 * One record of a command topic. The origin and the ticket say who waits for the answers.
 *
 * @param doubt by how much the time may be ahead, after a jump of the clock
 */
public record Batch(
        Instant time, Duration doubt, String principal, int edition, String origin, long ticket, List<Call> calls) {
    /** Takes a place in the log, and changes nothing else. */
    public static final Batch EMPTY = new Batch(Instant.EPOCH, Duration.ZERO, "", 0, "", 0, List.of());
}
