package io.waybill.ops.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.Rulebook;
import io.waybill.ops.node.Rulebooks;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Tag("interop")
class FaultSuiteTest {
    @Test
    @Timeout(value = 15, unit = TimeUnit.MINUTES)
    void aShortRunBreaksNoPromiseAndAFaultPlantedInItsHistoryIsCaught() throws IOException {
        FaultSuite.Verdict verdict;
        try (Playground playground = new Playground();
                FaultSuite suite = new FaultSuite(playground)) {
            verdict = suite.run(
                    List.of(Mishap.KILL_NODE, Mishap.FREEZE_BOTH, Mishap.CUT_BROKER_FROM_NODES),
                    Duration.ofMinutes(15),
                    new Random(1),
                    recovery -> {});
        }
        assertThat(verdict.violations()).isEmpty();
        History history = verdict.history();
        assertThat(history.operations())
                .filteredOn(call -> call.kind() == Operation.Kind.READ)
                .extracting(call -> call.subject().replaceFirst("/.*", ""))
                .containsAll(Rulebooks.ALL.stream().map(Rulebook::name).toList());

        for (Evidence source : history.evidence()) {
            Evidence empty = new Evidence(source.source(), source.subjects(), List.of());
            assertThat(new History(history.operations(), List.of(empty)).violations())
                    .as(source.source())
                    .anyMatch(found -> found.startsWith("Lost"));
        }
    }
}
