package io.waybill.ops.node;

import static org.assertj.core.api.Assertions.assertThat;

import org.apache.kafka.common.utils.Time;
import org.junit.jupiter.api.Test;

/** Fails when an upgrade of Kafka no longer takes its time from the class that Waybill stands in for. */
class KafkaClockTest {
    @Test
    void kafkaRunsOnTheSteadyClock() {
        assertThat(Time.SYSTEM.getClass().getProtectionDomain().getCodeSource().getLocation())
                .isEqualTo(Node.class.getProtectionDomain().getCodeSource().getLocation());
    }
}
