package io.waybill.eventlog.engine;

import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/** Tracks the calls that a node has accepted and not yet answered, so that the node can wait for them before it stops. */
final class CallsInFlight {
    private final Set<CompletableFuture<?>> calls = ConcurrentHashMap.newKeySet();

    @SuppressWarnings("CollectionUndefinedEquality") // Calls are told apart by identity.
    <T> CompletableFuture<T> track(CompletableFuture<T> call) {
        calls.add(call);
        return call.whenComplete((answers, failure) -> calls.remove(call));
    }

    void awaitAll(Duration timeout) {
        CompletableFuture.allOf(calls.toArray(CompletableFuture<?>[]::new))
                .exceptionally(failure -> null)
                .completeOnTimeout(null, timeout.toMillis(), TimeUnit.MILLISECONDS)
                .join();
    }
}
