package io.waybill.eventlog;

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

    public CompletableFuture<SpecificRecord> perform(String key, SpecificRecord task) {
        return effect.perform(key, type.cast(task));
    }
}
