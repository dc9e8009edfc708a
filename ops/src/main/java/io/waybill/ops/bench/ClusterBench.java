package io.waybill.ops.bench;

import io.waybill.ece.Callback;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.MembershipEvent;
import io.waybill.eventlog.Futures;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** How soon ten members see one that was killed go, and what five hundred idle ones cost. */
public final class ClusterBench {
    private static final int WATCHERS = 10;
    private static final int KILLS = 7;
    private static final int IDLERS = 500;

    private final NodeProcess node;
    private final Consumer<Figure> report;
    private final Duration idle;

    public ClusterBench(Playground playground, Consumer<Figure> report, Duration idle) {
        node = playground.node("bench");
        this.report = report;
        this.idle = idle;
    }

    public void run() throws IOException {
        node.start();
        List<EcePlugin> watchers = join("small", WATCHERS, WATCHERS + KILLS);
        List<Double> millis = new ArrayList<>();
        for (int kill = 0; kill < KILLS; kill++) {
            Process victim = Launcher.command(List.of(
                            "cluster",
                            "join",
                            "small",
                            "n" + (WATCHERS + kill),
                            "--server",
                            node.url().toString()))
                    .start();
            try {
                Load.await(() -> watchers.stream()
                        .allMatch(watcher -> watcher.membership().nodes().size() > WATCHERS));
                List<CompletableFuture<Long>> seen =
                        watchers.stream().map(ClusterBench::whenShrunk).toList();
                long killed = System.nanoTime();
                victim.destroyForcibly();
                millis.add((double) (Collections.max(Futures.all(seen).join()) - killed) / 1e6);
            } finally {
                victim.destroyForcibly();
            }
        }
        watchers.forEach(EcePlugin::cleanup);
        report.accept(Figure.of(
                "kill to the new view at 10 members: median", "ms", Load.median(millis, Double::doubleValue)));
        idle(join("large", IDLERS, IDLERS));
    }

    private void idle(List<EcePlugin> members) throws IOException {
        // Trimming and a last checkpoint follow the joins.
        Futures.delay(Duration.ofSeconds(30)).join();
        Set<String> before = Footprint.files(node);
        Duration used = Footprint.processorTime(node);
        Futures.delay(idle).join();
        report.accept(Figure.of(
                "500 idle members: processor",
                "% of a core",
                100.0 * (double) Footprint.processorTime(node).minus(used).toMillis() / (double) idle.toMillis()));
        report.accept(Figure.of("500 idle members: files written in " + idle.toSeconds() + " s", "files", (double)
                Footprint.files(node).stream()
                        .filter(file -> !before.contains(file))
                        .count()));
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
