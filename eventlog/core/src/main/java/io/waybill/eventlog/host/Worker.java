package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.State;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Carries out a task that a change has {@linkplain State#plan planned}. The same task comes again after a failure, a
 * restart or a rebalance, so the effect must be idempotent.
 */
public record Worker<T extends SpecificRecord>(Class<T> type, Effect<T> effect) {
    public interface Effect<T> {
        /** Starts the task without blocking, and completes with the command that reports the outcome. */
        CompletableFuture<SpecificRecord> perform(String key, T task);
    }

    /** Completes with the command that a task leads to. A task without a worker is a timer, and is itself that command. */
    public static CompletableFuture<SpecificRecord> perform(List<Worker<?>> workers, String key, SpecificRecord task) {
        return workers.stream()
                .filter(worker -> worker.type.isInstance(task))
                .findFirst()
                .map(worker -> worker.perform(key, task))
                .orElseGet(() -> completedFuture(task));
    }

    private CompletableFuture<SpecificRecord> perform(String key, SpecificRecord task) {
        return effect.perform(key, type.cast(task));
    }
}
