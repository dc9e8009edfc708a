package io.waybill.eventlog.decide;

import io.waybill.eventlog.Call;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** Holds one record of a command topic. Origin and ticket say who waits; doubt is how far ahead the time may be. */
public record CommandBatch(
        Instant time, Duration doubt, String principal, int edition, String origin, long ticket, List<Call> calls) {
    /** The empty batch takes an offset in the log, and changes nothing else. */
    public static final CommandBatch EMPTY = new CommandBatch(Instant.EPOCH, Duration.ZERO, "", 0, "", 0, List.of());
}
