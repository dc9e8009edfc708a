package io.waybill.eventlog.engine.write;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Fault;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.errors.TaskMigratedException;

/**
 * Checks a gap between the offset at which a state ends and the next command. The gap is harmless if its offsets held
 * no command, as with the markers of an outside producer's transaction. It is temporary if the partition's new owner
 * has decided and trimmed the commands, since restoring the state closes it. Only a lasting gap that hides something is
 * damage.
 */
public final class CommandGapCheck {
    /** Answers questions about a gap from Kafka. Both methods block. */
    interface Evidence {
        /** Returns whether the offsets in that range are still in the log, and no node has written to them. */
        boolean holdsNoCommand(TopicPartition source, long from, long to);

        /** Returns whether all that was trimmed up to an offset had been decided, and led to no event that the state lacks. */
        boolean leftNoTrace(TopicPartition source, long to, Progress state);
    }

    private final Evidence evidence;
    private final Map<TopicPartition, Long> suspected = new ConcurrentHashMap<>();

    public CommandGapCheck(Evidence evidence) {
        this.evidence = evidence;
    }

    /** Throws unless the state may continue at that later offset. */
    void requireHarmless(TopicPartition source, Progress state, long next) {
        long position = state.getPosition();
        boolean restored = Objects.equals(suspected.get(source), position);
        if (!evidence.holdsNoCommand(source, position, next)
                && !(restored && evidence.leftNoTrace(source, next, state))) {
            throw found(source, position, "the next command is at offset " + next);
        }
    }

    /** Returns the exception for a gap: at first one that makes Streams restore the task, and a fault if the gap stays. */
    RuntimeException found(TopicPartition source, long position, String commands) {
        String gap = "the state of %s ends at offset %d, but %s".formatted(source, position, commands);
        return Objects.equals(suspected.put(source, position), position)
                ? new Fault(gap + "; a part of one has been lost")
                : new TaskMigratedException(gap);
    }
}
