package io.waybill.eventlog.host;

import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;

/** Repeats a query whenever its key changes, until the result meets a condition or the wait is over. */
public final class RepeatedQuery<R extends SpecificRecord> {
    /** A result can also change with the clock, which wakes nobody, so the query is repeated this often too. */
    private static final long RECHECK_NANOS = Duration.ofSeconds(1).toNanos();

    private final Service service;
    private final String key;
    private final SpecificRecord query;
    private final Class<R> type;
    private final Predicate<R> settled;
    private final Timers timers;
    private final CompletableFuture<R> outcome = new CompletableFuture<>();

    public RepeatedQuery(
            Service service, Timers timers, String key, SpecificRecord query, Class<R> type, Predicate<R> settled) {
        this.service = service;
        this.key = key;
        this.query = query;
        this.type = type;
        this.settled = settled;
        this.timers = timers;
    }

    public CompletableFuture<R> start(Duration wait) {
        follow(service.read(key, query), timers.nanos() + wait.toNanos());
        return outcome;
    }

    private void follow(CompletableFuture<QueryResult> next, long deadline) {
        next.thenAccept(reading -> {
                    R result = reading.as(type);
                    long left = deadline - timers.nanos();
                    if (left <= 0 || settled.test(result)) {
                        outcome.complete(result);
                    } else {
                        follow(
                                service.readAfter(key, reading, Duration.ofNanos(Math.min(left, RECHECK_NANOS)), query),
                                deadline);
                    }
                })
                .exceptionally(failure -> {
                    outcome.completeExceptionally(failure);
                    return null;
                });
    }
}
