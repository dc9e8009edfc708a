package io.waybill.eventlog.engine.site;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.host.Warning;
import io.waybill.eventlog.testkit.PartitionSandbox;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class NodeClockTest {
    private static final Instant NOW = PartitionSandbox.START;
    private static final Duration DAY = Duration.ofDays(1);

    private Instant machine = NOW;
    private long steady = 77;

    private NodeClock startedAt(Instant time) {
        machine = time;
        NodeClock clock = new NodeClock(() -> machine, () -> steady);
        clock.recall(new Progress(1L, NOW, 1L, NOW, NOW, NOW));
        return clock;
    }

    private void pass(Duration time) {
        machine = machine.plus(time);
        steady += time.toMillis();
    }

    private static List<String> warnings(NodeClock clock) {
        return clock.warnings().stream().map(Warning::name).toList();
    }

    @Test
    void aShortOutageRaisesNoDoubt() {
        NodeClock clock = startedAt(NOW.plusSeconds(200));
        assertThat(clock.instant()).isEqualTo(NOW.plusSeconds(200));
        assertThat(clock.doubt()).isZero();
        assertThat(warnings(clock)).isEmpty();
    }

    @Test
    void aStartADayLaterIsInDoubtForAnHour() {
        NodeClock clock = startedAt(NOW.plus(DAY));
        pass(Duration.ofMinutes(59));
        assertThat(clock.instant().minus(clock.doubt())).isEqualTo(NOW.plus(Duration.ofMinutes(59)));
        pass(Duration.ofMinutes(1));
        assertThat(clock.doubt()).isZero();
    }

    @Test
    void aJumpIsFollowedDoubtedAndReportedForADay() {
        NodeClock clock = startedAt(NOW);
        pass(DAY);
        machine = machine.plus(DAY);
        assertThat(clock.instant()).isEqualTo(machine);
        assertThat(clock.doubt()).isEqualTo(DAY);
        machine = machine.minus(DAY);
        assertThat(clock.instant()).isEqualTo(NOW.plus(DAY));
        assertThat(clock.doubt()).isZero();
        assertThat(clock.warnings())
                .singleElement()
                .extracting(Warning::cause)
                .isEqualTo("this node's time jumped from 2030-01-03T00:00:00Z to 2030-01-02T00:00:00Z");
        pass(DAY);
        assertThat(warnings(clock)).isEmpty();
    }

    @Test
    void aStartBeforeTheLogsTimeIsReported() {
        assertThat(warnings(startedAt(NOW.minus(DAY)))).containsExactly("ClockJumped");
    }

    @Test
    void aBoardWithoutABatteryCountsOnFromTheLog() {
        NodeClock clock = startedAt(Instant.EPOCH);
        pass(Duration.ofSeconds(10));
        assertThat(clock.instant()).isEqualTo(NOW.plusSeconds(10));
        assertThat(warnings(clock)).containsExactly("ClockNotSet");
        machine = NOW.plus(DAY);
        assertThat(clock.instant()).isEqualTo(machine);
        assertThat(warnings(clock)).containsExactly("ClockJumped");
    }

    @Test
    void twoNodesOutvoteAWrongThirdAndOneDoesNot() {
        NodeClock clock = startedAt(NOW);
        clock.compare(Map.of("b", NOW, "c", NOW), 3);
        machine = NOW.plus(DAY);
        assertThat(clock.instant()).isEqualTo(NOW);
        assertThat(warnings(clock)).containsOnly("ClocksDiffer");
        clock.compare(Map.of("b", NOW), 2);
        assertThat(clock.instant()).isEqualTo(machine);
    }
}
