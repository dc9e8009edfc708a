package io.waybill.eventlog;

import io.waybill.avro.Refusal;
import org.apache.avro.specific.SpecificRecord;

/** Holds a query's result, and the position in the partition's command log that the result reflects. */
public record QueryResult(long position, SpecificRecord result) {
    /** Casts the result, or throws it as a {@link RefusedException} if it is a refusal. */
    public <R extends SpecificRecord> R as(Class<R> type) {
        if (result instanceof Refusal refusal) {
            throw new RefusedException(refusal);
        }
        return type.cast(result);
    }
}
