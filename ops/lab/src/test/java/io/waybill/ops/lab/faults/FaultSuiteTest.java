package io.waybill.ops.lab.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.lab.faults.history.CallHistory;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Tag("interop")
class FaultSuiteTest {
    @Test
    @Timeout(value = 15, unit = TimeUnit.MINUTES)
    void aShortRunBreaksNoPromiseAndAFaultPlantedInItsHistoryIsCaught() throws IOException {
        FaultSuite.Verdict verdict;
        List<FaultKind> kinds = Stream.of(
                        FaultKind.POWER_LOSS,
                        FaultKind.CUT_BETWEEN_NODES,
                        FaultKind.FREEZE_BOTH,
                        FaultKind.CUT_BETWEEN_BROKERS,
                        FaultKind.CLOCK_AHEAD,
                        FaultKind.CUT_BROKER_FROM_NODES)
                .map(kind -> kind.missingPrerequisite().isEmpty() ? kind : FaultKind.KILL_NODE)
                .toList();
        try (NodePlayground playground = new NodePlayground();
                FaultSuite suite = new FaultSuite(playground, FaultPlan.of(kinds, new Random(1)))) {
            verdict = suite.run(Duration.ofMinutes(15), recovery -> {});
        }
        assertThat(verdict.violations()).isEmpty();
        CallHistory history = verdict.history();
        assertThat(history.operations())
                .filteredOn(call -> call.kind() == Operation.Kind.READ)
                .extracting(call -> call.subject().replaceFirst("/.*", ""))
                .containsAll(List.of("spool", "pkg", "imip", "cluster", "fs"));

        for (Evidence source : history.evidence()) {
            Evidence empty = new Evidence(source.source(), source.subjects(), List.of());
            assertThat(new CallHistory(history.operations(), List.of(empty)).violations())
                    .as(source.source())
                    .anyMatch(found -> found.startsWith("Lost"));
        }
    }
}
