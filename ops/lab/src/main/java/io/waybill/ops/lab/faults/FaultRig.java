package io.waybill.ops.lab.faults;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.cli.archive.ClassArchive;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.lab.rig.ProxyMesh;
import io.waybill.ops.lab.rig.ShiftedProcessClock;
import io.waybill.ops.process.ChildProcess;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListTopicsOptions;
import org.apache.kafka.common.KafkaException;

/** The site under test: three nodes on three brokers, with proxies that can be cut. Node N and broker N count as one machine. */
final class FaultRig implements AutoCloseable {
    static final int SIZE = 3;

    private static final String ADMIN_LISTENER = "RIG";
    private static final Duration SETTLING = Duration.ofMinutes(5);

    final BrokerCluster brokers;
    final List<NodeProcess> nodes = new ArrayList<>();

    /** The proxy in front of each node's HTTP port. */
    final List<FaultyProxy> callerLines = new ArrayList<>();

    /** The proxies from nodes to brokers, indexed by node and then by broker. */
    final List<List<FaultyProxy>> brokerLines = new ArrayList<>();

    /** These two meshes have proxies only if the plan cuts them. */
    final ProxyMesh betweenBrokers;

    final ProxyMesh betweenNodes;

    private final Path folder;
    private final Map<Integer, LoopDisk> disks = new HashMap<>();
    private final Map<Integer, ShiftedProcessClock> clocks = new HashMap<>();
    private final Admin admin;

    FaultRig(NodePlayground playground, FaultPlan plan) throws IOException {
        folder = playground.folder();
        betweenBrokers = new ProxyMesh(folder, "broker", SIZE);
        betweenNodes = new ProxyMesh(folder, "node", SIZE);
        for (int machine : plan.victimsWith(RigFeature.DISK)) {
            disks.put(machine, LoopDisk.mount(playground, "disk" + machine));
        }
        List<BrokerCluster.ExtraListener> listeners =
                new ArrayList<>(List.of(new BrokerCluster.ExtraListener(ADMIN_LISTENER, "PLAINTEXT", port -> port)));
        for (int node = 0; node < SIZE; node++) {
            List<FaultyProxy> lines = new ArrayList<>();
            brokerLines.add(lines);
            listeners.add(new BrokerCluster.ExtraListener("NODE" + node, "PLAINTEXT", port -> addLine(lines, port)));
        }
        brokers = new BrokerCluster(
                folder,
                SIZE,
                listeners,
                Map.of(),
                new BrokerCluster.Placement(
                        broker -> storageOf(broker).resolve("kafka" + broker),
                        plan.has(RigFeature.LINES_BETWEEN_BROKERS) ? Optional.of(betweenBrokers) : Optional.empty()));
        for (int number = 0; number < SIZE; number++) {
            addNode(playground, plan, number);
            shareClasses(brokers.get(number));
        }
        for (int node : plan.victimsWith(RigFeature.CLOCK)) {
            clocks.put(
                    node,
                    new ShiftedProcessClock(
                            folder.resolve("clock" + node), nodes.get(node).process()));
        }
        admin = Admin.create(Map.of(
                "bootstrap.servers",
                brokers.servers(ADMIN_LISTENER),
                "request.timeout.ms",
                5000,
                "default.api.timeout.ms",
                5000));
    }

    private void addNode(NodePlayground playground, FaultPlan plan, int number) throws IOException {
        boolean proxied = plan.has(RigFeature.LINES_BETWEEN_NODES);
        Path settings = Files.writeString(
                folder.resolve("node" + number + ".conf"),
                "http.host = " + (proxied ? betweenNodes.hostOf(number) : Endpoint.LOOPBACK));
        NodeProcess node = playground.node(
                storageOf(number).resolve("node" + number),
                "--kafka",
                brokers.servers("NODE" + number),
                "--config",
                settings.toString());
        // A node here lives for minutes, in which the second compiler costs more than it saves.
        node.process().withJavaOptions("-XX:TieredStopAtLevel=1");
        if (proxied) {
            betweenNodes.plugIn(number, node.process(), node.url().getPort());
        }
        nodes.add(node);
        addLine(callerLines, node.url().getPort());
    }

    /** The archive for nodes holds a broker's classes too. */
    private static void shareClasses(ChildProcess broker) {
        ClassArchive.ofNodes()
                .ifPresent(archive -> broker.withJavaOptions("-XX:SharedArchiveFile=" + archive, "-Xshare:auto"));
    }

    private Path storageOf(int machine) {
        return disks.containsKey(machine) ? diskOf(machine).folder() : folder;
    }

    LoopDisk diskOf(int machine) {
        return requireNonNull(disks.get(machine));
    }

    ShiftedProcessClock clockOf(int node) {
        return requireNonNull(clocks.get(node));
    }

    /** Ends every process, and returns the folder of each. Disks are remounted, since a run may end during a power cut. */
    List<Path> stopAndListFolders() throws IOException {
        close();
        for (LoopDisk disk : disks.values()) {
            disk.powerOn();
        }
        return IntStream.range(0, SIZE)
                .boxed()
                .flatMap(number -> Stream.of(nodes.get(number).data(), folder.resolve("broker" + number)))
                .toList();
    }

    private static int addLine(List<FaultyProxy> lines, int target) {
        try {
            FaultyProxy line = new FaultyProxy(target);
            lines.add(line);
            return line.port();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Starts the nodes at the same time, so that they race to found the site. */
    void start() {
        brokers.start();
        NodeProcess.startAll(nodes);
    }

    URI urlOf(int node) {
        return URI.create(
                "http://" + Endpoint.LOOPBACK + ":" + callerLines.get(node).port());
    }

    /** Waits for every replica to be in sync, without which the next fault could rightly stop all writes. */
    void awaitReplicas() {
        long deadline = System.nanoTime() + SETTLING.toNanos();
        for (List<String> lagging = lagging(); !lagging.isEmpty(); lagging = lagging()) {
            requireAlive();
            if (System.nanoTime() - deadline > 0) {
                throw new NoRecoveryException("after %d s, %d partitions are not in sync, such as %s"
                        .formatted(SETTLING.toSeconds(), lagging.size(), lagging.get(0)));
            }
            Futures.await(Futures.delay(Duration.ofMillis(250)));
        }
    }

    /** Describes the partitions that lack an in-sync replica. */
    private List<String> lagging() {
        try {
            Set<String> topics = Futures.await(
                    admin.listTopics(new ListTopicsOptions().listInternal(true)).names());
            return Futures.await(admin.describeTopics(topics).allTopicNames()).values().stream()
                    .flatMap(topic -> topic.partitions().stream()
                            .filter(partition -> partition.isr().size() < SIZE)
                            .map(partition -> topic.name() + " " + partition))
                    .toList();
        } catch (KafkaException notYet) {
            return List.of("any, since the brokers do not say: " + notYet.getMessage());
        }
    }

    /** Fails if a process has ended by itself. Call it while no fault is in force. */
    void requireAlive() {
        for (int number = 0; number < SIZE; number++) {
            for (ChildProcess process : List.of(nodes.get(number).process(), brokers.get(number))) {
                if (!process.handle().isAlive()) {
                    throw new NoRecoveryException(
                            "a process of machine %d ended by itself, %s".formatted(number, process.exitReport()));
                }
            }
        }
    }

    @Override
    public synchronized void close() throws IOException {
        admin.close(Duration.ZERO);
        nodes.forEach(NodeProcess::kill);
        brokers.close();
        betweenBrokers.close();
        betweenNodes.close();
        for (FaultyProxy line : Stream.concat(
                        callerLines.stream(), brokerLines.stream().flatMap(List::stream))
                .toList()) {
            line.close();
        }
    }
}
