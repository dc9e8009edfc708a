package io.waybill.ops.system.cluster;

import static java.util.concurrent.CompletableFuture.runAsync;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ece.EceException;
import io.waybill.ece.MembershipEvent;
import io.waybill.ece.NodeId;
import io.waybill.ece.node.Witness;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Five members, each behind a line of its own, on a node that is killed in the end. */
@Tag("interop")
class MembershipFaultTest {
    private static final List<String> NAMES = List.of("a", "b", "c", "d", "e");
    private static final int FAULTS = Integer.getInteger("faults", 6);

    private final Map<String, FaultyProxy> lines = new HashMap<>();
    private final Map<String, Witness> members = new ConcurrentHashMap<>();
    private final List<Witness> everyone = new CopyOnWriteArrayList<>();
    private final AtomicBoolean going = new AtomicBoolean(true);

    @Test
    void allAgreeAndNoMemberClaimsQuorumOnceAViewWithQuorumExcludesIt() throws Exception {
        ExecutorService threads = Executors.newCachedThreadPool();
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess node = playground.node("node").start();
            new Cli(node).one("cluster create store a b c d e --timeout 2s");
            for (String name : NAMES) {
                lines.put(name, new FaultyProxy(node.ece().getPort()));
            }
            NAMES.stream()
                    .map(name -> runAsync(() -> join(name), threads))
                    .toList()
                    .forEach(CompletableFuture::join);
            CompletableFuture<Void> referee = runAsync(this::referee, threads);
            List<CompletableFuture<Void>> talkers = Stream.of("a", "e")
                    .map(name -> runAsync(() -> talk(name), threads))
                    .toList();
            awaitWhole();
            split();
            Random random = new Random(5);
            IntStream.range(0, FAULTS).forEach(fault -> disturb(NAMES.get(random.nextInt(5)), random.nextInt(3)));
            restart(node);
            going.set(false);
            referee.join();
            talkers.forEach(CompletableFuture::join);
            everyone.forEach(Witness::close);
            assertAgreement();
            new Cli(node).json("audit verify");
        } finally {
            going.set(false);
            everyone.forEach(Witness::close);
            threads.shutdownNow();
            for (FaultyProxy line : lines.values()) {
                line.close();
            }
        }
    }

    private void join(String name) {
        Witness witness = new Witness("store", name, lines.get(name).port());
        members.put(name, witness);
        everyone.add(witness);
    }

    private void awaitWhole() {
        members.values().forEach(member -> member.awaitView(true, NAMES.toArray(String[]::new)));
    }

    private void split() {
        Stream.of("d", "e").forEach(name -> lines.get(name).setStalled(true));
        members.get("a").awaitView(true, "a", "b", "c");
        Stream.of("d", "e").forEach(name -> lines.get(name).setStalled(false));
        awaitWhole();
        assertThat(members.get("d").evictions).hasPositiveValue();
    }

    private void disturb(String name, int how) {
        lines.get(name).setStalled(how == 0);
        lines.get(name).setDown(how == 1);
        if (how == 2) {
            members.get(name).close();
        }
        members.get(name.equals("b") ? "c" : "b")
                .awaitView(
                        true,
                        NAMES.stream().filter(other -> !other.equals(name)).toArray(String[]::new));
        lines.get(name).setStalled(false);
        lines.get(name).setDown(false);
        if (how == 2) {
            join(name);
        }
        awaitWhole();
    }

    private void restart(NodeProcess node) throws IOException {
        long transid = members.get("a").plugin.membership().transid();
        node.kill();
        members.get("b").awaitView(false, NAMES.toArray(String[]::new));
        node.start();
        awaitWhole();
        members.get("b").send("*", "back");
        assertThat(new Cli(node).one("cluster show store").number("transid")).isEqualTo(transid);
    }

    /** Reads one member's view and then the flags of those that it excludes, so the order of the two is certain. */
    private void referee() {
        while (going.get()) {
            for (Witness member : everyone) {
                MembershipEvent view = member.plugin.membership();
                for (Witness other : everyone) {
                    MembershipEvent later = other.plugin.membership();
                    assertThat(view.quorum()
                                    && !view.nodes().contains(other.plugin.myNodeId())
                                    && later.quorum()
                                    && later.transid() < view.transid())
                            .isFalse();
                }
            }
            Futures.delay(Duration.ofMillis(2)).join();
        }
    }

    private void talk(String name) {
        while (going.get()) {
            try {
                members.get(name).send("*", "hello");
            } catch (EceException e) {
                assertThat(e.error()).isIn("MemberLeft", "NotAMember");
            }
            Futures.delay(Duration.ofMillis(10)).join();
        }
    }

    private void assertAgreement() {
        Map<Long, List<NodeId>> views = new HashMap<>();
        Map<Long, List<String>> messages = new HashMap<>();
        for (Witness member : everyone) {
            member.views.forEach((transid, nodes) ->
                    assertThat(views.computeIfAbsent(transid, first -> nodes)).isEqualTo(nodes));
            member.summedDeltas.forEach(
                    (transid, nodes) -> assertThat(views.get(transid)).isEqualTo(nodes));
            member.messagesByView.forEach(
                    (transid, seen) -> assertThat(messages.computeIfAbsent(transid, first -> seen))
                            .isEqualTo(seen)
                            .doesNotHaveDuplicates());
        }
        assertThat(messages.values().stream().mapToInt(List::size).sum()).isGreaterThan(5);
    }
}
