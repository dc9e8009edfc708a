package io.waybill.eventlog.host;

import io.waybill.eventlog.QueryResult;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Runs a rulebook's queries on a service's present or past state. No method blocks. */
public interface QueryableState {
    /** Runs a query on a key. The present state includes every write that was acknowledged before this call. */
    CompletableFuture<QueryResult> read(String key, SpecificRecord query);

    /** Runs a query on every partition, with the empty key. */
    CompletableFuture<List<QueryResult>> readAll(SpecificRecord query);

    /** Runs a query on a key, and fails if the result is a refusal. */
    default <R extends SpecificRecord> CompletableFuture<R> read(String key, SpecificRecord query, Class<R> type) {
        return read(key, query).thenApply(reading -> reading.as(type));
    }
}
