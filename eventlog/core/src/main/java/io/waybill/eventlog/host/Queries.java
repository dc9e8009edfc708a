package io.waybill.eventlog.host;

import io.waybill.eventlog.Reading;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** A service's state, of the present or of a past time, to which its rulebook's queries can be put. No method blocks. */
public interface Queries {
    /** The present state holds every write that was acknowledged before this call. */
    CompletableFuture<Reading> read(String key, SpecificRecord query);

    /** As {@link #read}, on every partition, with the empty key. */
    CompletableFuture<List<Reading>> readAll(SpecificRecord query);

    /** As {@link #read}, failing with the result if that is a refusal. */
    default <R extends SpecificRecord> CompletableFuture<R> read(String key, SpecificRecord query, Class<R> type) {
        return read(key, query).thenApply(reading -> reading.as(type));
    }
}
