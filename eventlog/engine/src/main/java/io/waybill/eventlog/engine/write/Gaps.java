package io.waybill.eventlog.engine.write;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Fault;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.errors.TaskMigratedException;

/**
 * Judges a state that ends before the next command. That is harmless where the offsets between held no command, as with the
 * markers of a stranger's transaction. It passes where the node was overtaken: the partition's new owner has decided and
 * trimmed the commands, and restoring the state closes the gap. Only a gap that stays, and hides something, is damage.
 */
public final class Gaps {
    /** What Kafka can tell about a gap. Both calls block. */
    interface Evidence {
        /** Whether the offsets from one up to another are still in the log, and no node has written to them. */
        boolean holdsNoCommand(TopicPartition source, long from, long to);

        /** Whether all that was trimmed up to an offset had been decided, and led to no event that the state lacks. */
        boolean leftNoTrace(TopicPartition source, long to, Progress state);
    }

    private final Evidence evidence;
    private final Map<TopicPartition, Long> suspected = new ConcurrentHashMap<>();

    public Gaps(Evidence evidence) {
        this.evidence = evidence;
    }

    /** Returns if the state may go on at that later offset. */
    void requireHarmless(TopicPartition source, Progress state, long next) {
        long position = state.getPosition();
        boolean restored = Objects.equals(suspected.get(source), position);
        if (!evidence.holdsNoCommand(source, position, next)
                && !(restored && evidence.leftNoTrace(source, next, state))) {
            throw found(source, position, "the next command is at offset " + next);
        }
    }

    /** What to throw when the state, which ends at that position, does not meet the commands. */
    RuntimeException found(TopicPartition source, long position, String commands) {
        String gap = "the state of %s ends at offset %d, but %s".formatted(source, position, commands);
        return Objects.equals(suspected.put(source, position), position)
                ? new Fault(gap + "; a part of one has been lost")
                : new TaskMigratedException(gap);
    }
}
