package io.waybill.eventlog.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.Fault;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.errors.TaskMigratedException;
import org.junit.jupiter.api.Test;

class GapsTest {
    private static final TopicPartition SOURCE = new TopicPartition("waybill.tally.commands", 0);

    @Test
    void aGapIsDamageOnlyIfItOutlastsARestore() {
        Gaps gaps = new Gaps();
        assertThat(gaps.found(SOURCE, 5, "the next command is at offset 9")).isInstanceOf(TaskMigratedException.class);
        assertThat(gaps.found(SOURCE, 20, "the next command is at offset 30"))
                .isInstanceOf(TaskMigratedException.class);
        assertThat(gaps.found(SOURCE, 20, "the next command is at offset 30"))
                .isInstanceOf(Fault.class)
                .hasMessageContaining("waybill.tally.commands-0 ends at offset 20");
    }
}
