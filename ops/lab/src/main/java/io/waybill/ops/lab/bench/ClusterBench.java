package io.waybill.ops.lab.bench;

import io.waybill.ece.Callback;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.MembershipEvent;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.measure.Duel;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Footprint;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Run;
import io.waybill.ops.lab.peers.JGroupsPeer;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** How soon ten members see one that was killed go, and what five hundred idle ones cost. */
public final class ClusterBench {
    private static final int WATCHERS = 10;
    private static final int KILLS = 4;
    private static final int IDLERS = 500;

    private final Playground playground;
    private final NodeProcess node;
    private final Consumer<Figure> report;
    private final Duration idle;

    public ClusterBench(Playground playground, Consumer<Figure> report, Duration idle) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
        this.idle = idle;
    }

    public void run() throws IOException {
        node.start();
        List<EcePlugin> watchers = join("small", WATCHERS, WATCHERS + KILLS);
        AtomicInteger victims = new AtomicInteger(WATCHERS);
        try (JGroupsPeer peer = new JGroupsPeer(playground, WATCHERS)) {
            new Duel("kill to the new view at 10 members", "JGroups", report)
                    .ofRuns(
                            "ms",
                            () -> millisToSeeAKill("n" + victims.getAndIncrement(), watchers),
                            peer::millisToSeeAKill);
        }
        watchers.forEach(EcePlugin::cleanup);
        if (!idle.isZero()) {
            idle(join("large", IDLERS, IDLERS));
        }
    }

    private double millisToSeeAKill(String name, List<EcePlugin> watchers) throws IOException {
        Process victim = playground.start(Run.command(node, "cluster", "join", "small", name));
        Load.await(() -> watchers.stream()
                .allMatch(watcher -> watcher.membership().nodes().size() > WATCHERS));
        List<CompletableFuture<Long>> seen =
                watchers.stream().map(ClusterBench::whenShrunk).toList();
        long killed = System.nanoTime();
        victim.destroyForcibly();
        return (double) (Collections.max(Futures.all(seen).join()) - killed) / 1e6;
    }

    private void idle(List<EcePlugin> members) throws IOException {
        Footprint.whileIdle("500 idle members", node, idle, report);
        report.accept(Figure.of("500 idle members: views beyond their joins", "views", (double)
                (Run.waybill(node, "cluster", "show", "large", "--json").number("transid") - IDLERS)));
        members.forEach(EcePlugin::cleanup);
    }

    private List<EcePlugin> join(String cluster, int members, int configured) throws IOException {
        Run.waybill(
                node,
                Stream.concat(
                                Stream.of("cluster", "create", cluster),
                                IntStream.range(0, configured).mapToObj(number -> "n" + number))
                        .toArray());
        return IntStream.range(0, members)
                .mapToObj(number -> {
                    EcePlugin plugin = EcePlugin.load();
                    plugin.setup(EcePlugin.Mode.MASTER, EceSettings.member(cluster, "n" + number, List.of(node.ece())));
                    return plugin;
                })
                .toList();
    }

    private static CompletableFuture<Long> whenShrunk(EcePlugin watcher) {
        CompletableFuture<Long> seen = new CompletableFuture<>();
        watcher.register(EcePlugin.CallbackType.FULL_MEMBERSHIP, new Callback() {
            @Override
            public void onMembership(MembershipEvent event) {
                if (event.nodes().size() == WATCHERS) {
                    seen.complete(System.nanoTime());
                    watcher.unregister(this);
                }
            }
        });
        return seen;
    }
}
