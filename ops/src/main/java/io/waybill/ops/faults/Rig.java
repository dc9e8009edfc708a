package io.waybill.ops.faults;

import io.waybill.eventlog.Futures;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.ops.process.Brokers;
import io.waybill.ops.process.Child;
import io.waybill.ops.process.FaultyLink;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListTopicsOptions;
import org.apache.kafka.common.KafkaException;

/** Three nodes on three brokers. Every line from a caller to a node, or from a node to a broker, can be cut. */
final class Rig implements AutoCloseable {
    static final int SIZE = 3;

    private static final Duration SETTLING = Duration.ofMinutes(5);

    final Brokers brokers;
    final List<NodeProcess> nodes = new ArrayList<>();

    /** By node. */
    final List<FaultyLink> callerLines = new ArrayList<>();

    /** By node, then by broker. */
    final List<List<FaultyLink>> brokerLines = new ArrayList<>();

    private final Admin admin;

    /** Starts nothing. */
    Rig(Playground playground) throws IOException {
        List<Brokers.Door> doors = new ArrayList<>();
        for (int node = 0; node < SIZE; node++) {
            List<FaultyLink> lines = new ArrayList<>();
            brokerLines.add(lines);
            doors.add(new Brokers.Door("NODE" + node, "PLAINTEXT", port -> addLine(lines, port)));
        }
        brokers = new Brokers(playground.folder(), SIZE, doors, Map.of());
        for (Brokers.Door door : doors) {
            NodeProcess node =
                    playground.node(door.name().toLowerCase(Locale.ROOT), "--kafka", brokers.servers(door.name()));
            nodes.add(node);
            addLine(callerLines, node.url().getPort());
        }
        admin = Admin.create(Map.of(
                "bootstrap.servers", brokers.servers(), "request.timeout.ms", 5000, "default.api.timeout.ms", 5000));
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
        while (!isInSync()) {
            if (System.nanoTime() - deadline > 0) {
                throw new Stuck("the brokers' replicas are not in sync after " + SETTLING.toSeconds() + " s");
            }
            Futures.await(Futures.delay(Duration.ofMillis(250)));
        }
    }

    private boolean isInSync() {
        try {
            Set<String> topics = Futures.await(
                    admin.listTopics(new ListTopicsOptions().listInternal(true)).names());
            return Futures.await(admin.describeTopics(topics).allTopicNames()).values().stream()
                    .flatMap(topic -> topic.partitions().stream())
                    .allMatch(partition -> partition.isr().size() == SIZE);
        } catch (KafkaException notYet) {
            return false;
        }
    }

    /** Call it while no fault is in force. */
    void requireAlive() {
        for (int number = 0; number < SIZE; number++) {
            for (Child process : List.of(nodes.get(number).process(), brokers.get(number))) {
                if (!process.handle().isAlive()) {
                    throw new Stuck("a process ended by itself: " + process.lastWords());
                }
            }
        }
    }

    @Override
    public void close() throws IOException {
        admin.close(Duration.ZERO);
        nodes.forEach(NodeProcess::kill);
        brokers.close();
        for (FaultyLink line : Stream.concat(
                        callerLines.stream(), brokerLines.stream().flatMap(List::stream))
                .toList()) {
            line.close();
        }
    }
}
