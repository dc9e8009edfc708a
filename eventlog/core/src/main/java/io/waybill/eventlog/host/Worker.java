package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.State;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Carries out an effect that evolve has {@linkplain State#plan planned}. The same task comes again after a failure, a
 * restart or a rebalance, so the effect must be idempotent.
 */
public record Worker<T extends SpecificRecord>(Class<T> type, Effect<T> effect) {
    public interface Effect<T> {
        /** Must not block. Completes with the command that reports the outcome. */
        CompletableFuture<SpecificRecord> perform(String key, T task);
    }

    /** Completes with the command that a task leads to. One that no worker takes is a timer, and is that command itself. */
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
