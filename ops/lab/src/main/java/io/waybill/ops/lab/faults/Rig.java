package io.waybill.ops.lab.faults;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.cli.archive.ClassArchive;
import io.waybill.ops.lab.rig.Brokers;
import io.waybill.ops.lab.rig.FakeClock;
import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.lab.rig.ProxyMesh;
import io.waybill.ops.process.Child;
import io.waybill.ops.process.FaultyLink;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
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

/** Three nodes on three brokers. A node and the broker with its number count as one machine. Every line can be cut. */
final class Rig implements AutoCloseable {
    static final int SIZE = 3;

    private static final String OWN_DOOR = "RIG";
    private static final Duration SETTLING = Duration.ofMinutes(5);

    final Brokers brokers;
    final List<NodeProcess> nodes = new ArrayList<>();

    /** By node. */
    final List<FaultyLink> callerLines = new ArrayList<>();

    /** By node, then by broker. */
    final List<List<FaultyLink>> brokerLines = new ArrayList<>();

    /** These two have lines only if the plan cuts them. */
    final ProxyMesh betweenBrokers;

    final ProxyMesh betweenNodes;

    private final Path folder;
    private final Map<Integer, LoopDisk> disks = new HashMap<>();
    private final Map<Integer, FakeClock> clocks = new HashMap<>();
    private final Admin admin;

    /** Starts no process. */
    Rig(Playground playground, Plan plan) throws IOException {
        folder = playground.folder();
        betweenBrokers = new ProxyMesh(folder, "broker", SIZE);
        betweenNodes = new ProxyMesh(folder, "node", SIZE);
        for (int machine : plan.victimsWith(RigFeature.DISK)) {
            disks.put(machine, LoopDisk.mount(playground, "disk" + machine));
        }
        List<Brokers.Door> doors = new ArrayList<>(List.of(new Brokers.Door(OWN_DOOR, "PLAINTEXT", port -> port)));
        for (int node = 0; node < SIZE; node++) {
            List<FaultyLink> lines = new ArrayList<>();
            brokerLines.add(lines);
            doors.add(new Brokers.Door("NODE" + node, "PLAINTEXT", port -> addLine(lines, port)));
        }
        brokers = new Brokers(
                folder,
                SIZE,
                doors,
                Map.of(),
                new Brokers.Placement(
                        broker -> storageOf(broker).resolve("kafka" + broker),
                        plan.has(RigFeature.LINES_BETWEEN_BROKERS) ? Optional.of(betweenBrokers) : Optional.empty()));
        for (int number = 0; number < SIZE; number++) {
            addNode(playground, plan, number);
            shareClasses(brokers.get(number));
        }
        for (int node : plan.victimsWith(RigFeature.CLOCK)) {
            clocks.put(
                    node,
                    new FakeClock(
                            folder.resolve("clock" + node), nodes.get(node).process()));
        }
        admin = Admin.create(Map.of(
                "bootstrap.servers",
                brokers.servers(OWN_DOOR),
                "request.timeout.ms",
                5000,
                "default.api.timeout.ms",
                5000));
    }

    private void addNode(Playground playground, Plan plan, int number) throws IOException {
        boolean switched = plan.has(RigFeature.LINES_BETWEEN_NODES);
        Path settings = Files.writeString(
                folder.resolve("node" + number + ".conf"),
                "http.host = " + (switched ? betweenNodes.hostOf(number) : Endpoint.LOOPBACK));
        NodeProcess node = playground.node(
                storageOf(number).resolve("node" + number),
                "--kafka",
                brokers.servers("NODE" + number),
                "--config",
                settings.toString());
        // A node here lives for minutes, in which the second compiler costs more than it saves.
        node.process().withJavaOptions("-XX:TieredStopAtLevel=1");
        if (switched) {
            betweenNodes.plugIn(number, node.process(), node.url().getPort());
        }
        nodes.add(node);
        addLine(callerLines, node.url().getPort());
    }

    /** The archive for nodes holds a broker's classes too. */
    private static void shareClasses(Child broker) {
        ClassArchive.ofNodes()
                .ifPresent(archive -> broker.withJavaOptions("-XX:SharedArchiveFile=" + archive, "-Xshare:auto"));
    }

    private Path storageOf(int machine) {
        return disks.containsKey(machine) ? diskOf(machine).folder() : folder;
    }

    LoopDisk diskOf(int machine) {
        return requireNonNull(disks.get(machine));
    }

    FakeClock clockOf(int node) {
        return requireNonNull(clocks.get(node));
    }

    /** Ends every process, and gives the folder of each. A run may have ended while a disk had no power. */
    List<Path> remains() throws IOException {
        close();
        for (LoopDisk disk : disks.values()) {
            disk.powerOn();
        }
        return IntStream.range(0, SIZE)
                .boxed()
                .flatMap(number -> Stream.of(nodes.get(number).data(), folder.resolve("broker" + number)))
                .toList();
    }

    private static int addLine(List<FaultyLink> lines, int target) {
        try {
            FaultyLink line = new FaultyLink(target);
            lines.add(line);
            return line.port();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The nodes found their site side by side. */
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
                throw new Stuck("after %d s, %d partitions are not in sync, such as %s"
                        .formatted(SETTLING.toSeconds(), lagging.size(), lagging.get(0)));
            }
            Futures.await(Futures.delay(Duration.ofMillis(250)));
        }
    }

    /** The partitions that lack a replica, in words. */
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

    /** Call it while no fault is in force. */
    void requireAlive() {
        for (int number = 0; number < SIZE; number++) {
            for (Child process : List.of(nodes.get(number).process(), brokers.get(number))) {
                if (!process.handle().isAlive()) {
                    throw new Stuck(
                            "a process of machine %d ended by itself, %s".formatted(number, process.lastWords()));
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
        for (FaultyLink line : Stream.concat(
                        callerLines.stream(), brokerLines.stream().flatMap(List::stream))
                .toList()) {
            line.close();
        }
    }
}
