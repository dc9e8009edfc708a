package io.waybill.eventlog;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;

/** Repeats a read until its result is settled. */
final class Watch<R extends SpecificRecord> {
    /** A result can also change with the clock, which wakes nobody. */
    private static final long RECHECK_NANOS = Duration.ofSeconds(1).toNanos();

    private final Service service;
    private final String key;
    private final SpecificRecord query;
    private final Class<R> type;
    private final Predicate<R> settled;
    private final long deadline;
    private final CompletableFuture<R> outcome = new CompletableFuture<>();

    Watch(Service service, String key, SpecificRecord query, Class<R> type, Predicate<R> settled, Duration wait) {
        this.service = service;
        this.key = key;
        this.query = query;
        this.type = type;
        this.settled = settled;
        deadline = System.nanoTime() + wait.toNanos();
    }

    CompletableFuture<R> start() {
        follow(service.read(key, query));
        return outcome;
    }

    private void follow(CompletableFuture<Reading> next) {
        next.thenAccept(reading -> {
                    R result = reading.as(type);
                    long left = deadline - System.nanoTime();
                    if (left <= 0 || settled.test(result)) {
                        outcome.complete(result);
                    } else {
                        follow(service.readAfter(key, reading, Duration.ofNanos(Math.min(left, RECHECK_NANOS)), query));
                    }
                })
                .exceptionally(failure -> {
                    outcome.completeExceptionally(failure);
                    return null;
                });
    }
}
