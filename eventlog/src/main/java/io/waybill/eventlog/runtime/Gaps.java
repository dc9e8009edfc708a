package io.waybill.eventlog.runtime;

import io.waybill.eventlog.Fault;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.errors.TaskMigratedException;

/**
 * Tells lost data from a node that was overtaken. A node that was paused or cut off can find commands trimmed that its
 * state has not had, because the partition's new owner has decided them. Restoring the state closes such a gap. Only one
 * that is still there afterwards is damage.
 */
final class Gaps {
    private final Map<TopicPartition, Long> suspected = new ConcurrentHashMap<>();

    /** What to throw when the state, which ends at that position, does not meet the commands. */
    RuntimeException found(TopicPartition source, long position, String commands) {
        String gap = "the state of %s ends at offset %d, but %s".formatted(source, position, commands);
        return Objects.equals(suspected.put(source, position), position)
                ? new Fault(gap + "; a part of one has been lost")
                : new TaskMigratedException(gap);
    }
}
