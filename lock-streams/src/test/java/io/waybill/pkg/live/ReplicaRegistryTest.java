package io.waybill.pkg.live;

import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.Step;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class ReplicaRegistryTest {
    private static final Order COMMIT = new Order(0L, Step.COMMIT, "tools/cc", null, 2);

    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final ReplicaRegistry registry = new ReplicaRegistry(host, List.of());
    private final ScriptedReplica near = new ScriptedReplica(registry, host, "near");
    private final ScriptedReplica far = new ScriptedReplica(registry, host, "far");

    private List<String> tell(String... otherNodes) {
        clock.pass(Duration.ofMillis(1));
        return clock.await(registry.tell(COMMIT, List.of(otherNodes))).stream()
                .map(outcome -> outcome.getReplica() + ": " + requireNonNullElse(outcome.getMessage(), "done"))
                .toList();
    }

    @Test
    void eachReplicaGetsAnOrderOnceAndItsOwnOutcomeIsReported() {
        far.error = "NoRoomInFS";
        assertThat(tell()).containsExactly("near: done", "far: NoRoomInFS");
        clock.pass(Duration.ofMinutes(1));
        assertThat(near.orders).extracting(Order::getVersion).containsExactly(2);
    }

    @Test
    void aSlowReplicaHoldsACommitForFiveSecondsOnceAnotherHasIt() {
        far.answering = false;
        assertThat(tell()).containsExactly("near: done", "far: it is slow, and will catch up");
        assertThat(Duration.ofNanos(clock.nanos())).isBetween(Duration.ofSeconds(5), Duration.ofSeconds(6));
    }

    @Test
    void aReplicaThatHasMissedAnOrderGetsANewEpoch() {
        clock.pass(Duration.ofSeconds(1));
        String before = far.epoch;
        far.polling = false;
        clock.pass(Duration.ofSeconds(10));
        assertThat(tell()).containsExactly("near: done", "far: it is not connected, and will catch up");
        far.polling = true;
        far.poll();
        clock.pass(Duration.ofSeconds(1));
        assertThat(far.epoch).isNotEqualTo(before);
        assertThat(far.orders).isEmpty();
    }

    @Test
    void oneThatStaysAwayForAnHourIsForgotten() {
        far.polling = false;
        clock.pass(Duration.ofMinutes(61));
        assertThat(tell()).containsExactly("near: done");
    }

    @Test
    void anOrderReachesTheReplicasOfOtherNodesAndNamesANodeThatIsDown() {
        MemoryHost neighbour = new MemoryHost(clock);
        ScriptedReplica theirs = new ScriptedReplica(new ReplicaRegistry(neighbour, List.of()), neighbour, "theirs");
        host.addNeighbour("second", neighbour);
        assertThat(tell("second", "third"))
                .containsExactly(
                        "near: done", "far: done", "theirs: done", "the replicas of third: that node does not answer");
        assertThat(theirs.orders).extracting(Order::getVersion).containsExactly(2);
    }

    @Test
    void aReplicaThatWaitsCalmlyIsPresentUntilItsConnectionClosesAndHearsAnOrderAtOnce() {
        String epoch = registry.poll(new Poll("ship", "", 0L, List.of())).join().getEpoch();
        CompletableFuture<Orders> waiting =
                registry.poll(new Poll("ship", epoch, 0L, List.of()), Duration.ofSeconds(55));
        clock.pass(Duration.ofSeconds(50));
        assertThat(isConnected("ship")).isTrue();
        registry.tell(COMMIT, List.of());
        long last = waiting.getNow(null).getOrders().get(0).getId();

        // Its next call stands behind its own download.
        clock.pass(Duration.ofSeconds(12));
        waiting = registry.poll(new Poll("ship", epoch, last, List.of()), Duration.ofSeconds(55));
        assertThat(waiting).isNotDone();

        waiting.cancel(false);
        clock.pass(Duration.ofSeconds(5));
        assertThat(isConnected("ship")).isFalse();
    }

    private boolean isConnected(String name) {
        return registry.list().getReplicas().stream()
                .anyMatch(replica -> replica.getName().equals(name) && replica.getConnected());
    }
}
