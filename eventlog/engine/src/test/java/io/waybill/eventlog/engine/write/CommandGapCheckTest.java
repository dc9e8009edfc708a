package io.waybill.eventlog.engine.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Fault;
import java.time.Instant;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.errors.TaskMigratedException;
import org.junit.jupiter.api.Test;

class CommandGapCheckTest {
    private static final TopicPartition SOURCE = new TopicPartition("waybill.tally.commands", 0);

    private static final Progress STATE =
            new Progress(5L, Instant.EPOCH, 3L, Instant.EPOCH, Instant.EPOCH, Instant.EPOCH);

    private record Found(boolean noCommand, boolean noTrace) implements CommandGapCheck.Evidence {
        @Override
        public boolean holdsNoCommand(TopicPartition source, long from, long to) {
            return noCommand;
        }

        @Override
        public boolean leftNoTrace(TopicPartition source, long to, Progress state) {
            return noTrace;
        }
    }

    @Test
    void offsetsThatHeldNoCommandAreSkippedAtOnce() {
        assertThatCode(() -> new CommandGapCheck(new Found(true, false)).requireHarmless(SOURCE, STATE, 9))
                .doesNotThrowAnyException();
    }

    @Test
    void trimmedOffsetsAreSkippedOnlyAfterARestoreAndIfNoEventCameOfThem() {
        CommandGapCheck harmless = new CommandGapCheck(new Found(false, true));
        assertThatThrownBy(() -> harmless.requireHarmless(SOURCE, STATE, 9)).isInstanceOf(TaskMigratedException.class);
        assertThatCode(() -> harmless.requireHarmless(SOURCE, STATE, 9)).doesNotThrowAnyException();

        CommandGapCheck lost = new CommandGapCheck(new Found(false, false));
        assertThatThrownBy(() -> lost.requireHarmless(SOURCE, STATE, 9)).isInstanceOf(TaskMigratedException.class);
        assertThatThrownBy(() -> lost.requireHarmless(SOURCE, STATE, 9))
                .isInstanceOf(Fault.class)
                .hasMessageContaining("has been lost");
    }

    @Test
    void aGapIsDamageOnlyIfItOutlastsARestore() {
        CommandGapCheck gaps = new CommandGapCheck(new Found(false, false));
        assertThat(gaps.found(SOURCE, 5, "the next command is at offset 9")).isInstanceOf(TaskMigratedException.class);
        assertThat(gaps.found(SOURCE, 20, "the next command is at offset 30"))
                .isInstanceOf(TaskMigratedException.class);
        assertThat(gaps.found(SOURCE, 20, "the next command is at offset 30"))
                .isInstanceOf(Fault.class)
                .hasMessageContaining("waybill.tally.commands-0 ends at offset 20");
    }
}
