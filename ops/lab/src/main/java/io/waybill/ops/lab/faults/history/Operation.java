package io.waybill.ops.lab.faults.history;

/**
 * One call with its answer. Each subject is a number that only rises, or a lock.
 *
 * @param id the request id, or empty for a call that leaves no trace under one
 * @param value the number written or read; for a lock, the contender's
 * @param began nanoseconds on the suite's one clock, before the first try
 */
public record Operation(String subject, Kind kind, String id, long value, long began, long ended) {
    public enum Kind {
        WROTE,
        READ,
        LOCKED,
        UNLOCKED,
        REFUSED,
        /** The write may or may not have been carried out. */
        UNKNOWN
    }
}
