package io.waybill.ops.lab.bench;

import io.waybill.client.Packages;
import io.waybill.client.SharedPackage;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.peers.ZooKeeperPeer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Measures lock and unlock through the Java client, beside ZooKeeper. A call is one of each. */
public final class LockBench {
    private static final int NAMES = 2000;
    private static final int RIVALS = 8;
    /** The lease is as long as a Curator session, which is what ends a lock there. */
    private static final Duration LEASE = Duration.ofSeconds(60);

    private final NodePlayground playground;
    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final Duration round;

    public LockBench(NodePlayground playground, Consumer<Measurement> report, Duration round) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
        this.round = round;
    }

    public void run() throws IOException {
        node.start();
        try (Waybill client = Waybill.connect(node.url());
                ZooKeeperPeer peer = new ZooKeeperPeer(playground)) {
            Queue<SharedPackage> free = new ConcurrentLinkedQueue<>();
            IntStream.range(0, 8).forEach(dir -> client.packages().createDir("dir" + dir));
            for (int number = 0; number < NAMES; number++) {
                SharedPackage pkg = client.packages().named("dir" + number % 8 + "/p" + number);
                pkg.create("bench", false);
                pkg.unlock("bench");
                free.add(pkg);
            }
            BenchLoad.Caller many = (body, done) -> {
                SharedPackage pkg = free.remove();
                pkg.lockAsync("bench", LEASE)
                        .thenCompose(version -> pkg.unlockAsync("bench"))
                        .whenComplete((unlocked, failure) -> {
                            free.add(pkg);
                            done.accept(failure);
                        });
            };
            new PeerComparison("lock and unlock, 1,000 in flight", "ZooKeeper", report)
                    .ofCalls(round, 1000, many, peer.pipelined());
            SharedPackage one = free.element();
            BenchLoad.Caller alone = (body, done) -> {
                one.lock("bench", LEASE, Duration.ZERO);
                one.unlock("bench");
                done.accept(null);
            };
            new PeerComparison("lock and unlock, one caller", "Curator", report).ofCalls(round, 1, alone, peer.mutex());
            List<BenchLoad.Caller> rivals = IntStream.range(0, RIVALS)
                    .mapToObj(rival -> waiting(one, "rival" + rival))
                    .toList();
            List<BenchLoad.Caller> mutexes =
                    Stream.generate(peer::mutex).limit(RIVALS).toList();
            new PeerComparison("one lock, 8 rivals", "Curator", report)
                    .ofRounds(() -> BenchLoad.onThreads(round, rivals), () -> BenchLoad.onThreads(round, mutexes));
            BenchLoad.require(
                    "packages left locked",
                    0,
                    client.packages().list("local", null, Packages.Only.LOCKED).count());
        }
    }

    private static BenchLoad.Caller waiting(SharedPackage pkg, String key) {
        return (body, done) -> {
            pkg.lock(key, LEASE, LEASE);
            pkg.unlock(key);
            done.accept(null);
        };
    }
}
