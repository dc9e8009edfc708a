package io.waybill.eventlog;

import io.waybill.avro.Refusal;
import org.apache.avro.specific.SpecificRecord;

/** A query's result, and how much of the partition's command log it reflects. */
public record Reading(long position, SpecificRecord result) {
    /** Throws the result if it is a refusal. */
    public <R extends SpecificRecord> R as(Class<R> type) {
        if (result instanceof Refusal refusal) {
            throw new RefusedException(refusal);
        }
        return type.cast(result);
    }
}
