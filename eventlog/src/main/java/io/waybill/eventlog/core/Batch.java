package io.waybill.eventlog.core;

import io.waybill.eventlog.Call;
import java.time.Instant;
import java.util.List;

/** One record of a command topic. The origin and the ticket say who waits for the answers. */
public record Batch(Instant time, String principal, int edition, String origin, long ticket, List<Call> calls) {
    /** Takes a place in the log, and changes nothing else. */
    public static final Batch EMPTY = new Batch(Instant.EPOCH, "", 0, "", 0, List.of());
}
