package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Keeps a node's copy of one key's state up to date, by a query that asks for what has changed. */
public final class KeyFollower {
    private static final Duration RETRY_DELAY = Duration.ofMillis(250);

    /** Holds the copy. Any thread may call it, and results may come out of order. */
    public interface Copy {
        SpecificRecord query();

        /** Returns whether the copy is now as new as the result. If it is not, the query is made again. */
        boolean take(QueryResult result);
    }

    private final Service service;
    private final String key;
    private final Timers timers;
    private final Copy copy;
    private volatile long confirmed;
    private volatile boolean stopped;
    private CompletableFuture<Void> lastRead = completedFuture(null);
    private boolean lastReadBegun = true;

    public KeyFollower(Service service, String key, Timers timers, Copy copy) {
        this.service = service;
        this.key = key;
        this.timers = timers;
        this.copy = copy;
        confirmed = timers.nanos();
    }

    /** Takes each change as it happens, and confirms the copy that often when there is none. */
    public void follow(Duration period) {
        if (!stopped) {
            Futures.attempt(this::read)
                    .thenCompose(reading -> service.readAfter(key, reading, period, copy.query()))
                    .thenAccept(copy::take)
                    .whenCompleteAsync(
                            (done, failure) ->
                                    timers.after(failure == null ? Duration.ZERO : RETRY_DELAY, () -> follow(period)),
                            timers);
        }
    }

    public void stop() {
        stopped = true;
    }

    /** Returns how long ago the copy was last known to be up to date. */
    public Duration age() {
        return Duration.ofNanos(timers.nanos() - confirmed);
    }

    /**
     * Completes when the copy has every change that was acknowledged before this call. Callers share a read that has not
     * begun, so any number of them cost one read at a time.
     */
    public synchronized CompletableFuture<Void> refresh() {
        if (lastReadBegun) {
            lastReadBegun = false;
            lastRead = lastRead.exceptionally(failure -> null).thenComposeAsync(turn -> beginRead(), timers);
        }
        return lastRead;
    }

    private CompletableFuture<Void> beginRead() {
        synchronized (this) {
            lastReadBegun = true;
        }
        return read().thenAccept(reading -> {});
    }

    private CompletableFuture<QueryResult> read() {
        long asked = timers.nanos();
        return service.read(key, copy.query()).thenCompose(reading -> {
            if (!copy.take(reading)) {
                return read();
            }
            confirmed = asked;
            return completedFuture(reading);
        });
    }
}
