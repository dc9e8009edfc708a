package io.waybill.ops.process;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.net.Endpoint;
import io.waybill.ops.node.Broker;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.IntUnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A throw-away Kafka cluster on loopback. Each broker is a process of its own, and one of the controllers too. */
public final class Brokers implements AutoCloseable {
    /** A listener beside the plain one: its name, its protocol, and the port to advertise for the one that it binds. */
    public record Door(String name, String protocol, IntUnaryOperator advertised) {}

    /** The ports of a broker's block that come before those of its doors. */
    private static final int OWN_PORTS = 2;

    private final List<Integer> ports;
    private final List<Child> processes = new ArrayList<>();
    private final Map<String, List<String>> advertised = new HashMap<>();

    /** Starts none of them. It takes up to five doors, and further settings for every broker. */
    public Brokers(Path folder, int count, List<Door> doors, Map<String, String> more) throws IOException {
        ports = Stream.generate(NodeProcess::freePorts).limit(count).toList();
        String cluster = UUID.randomUUID().toString();
        for (int id = 0; id < count; id++) {
            Path home = Files.createDirectories(folder.resolve("broker" + id));
            Map<String, Object> settings = settings(id, home);
            addListeners(settings, ports.get(id), doors);
            settings.putAll(more);
            Path file = Files.write(
                    home.resolve("broker.conf"),
                    settings.entrySet().stream()
                            .map(entry -> entry.getKey() + " = " + entry.getValue())
                            .toList());
            processes.add(new Child(() -> Launcher.java(Broker.class.getName(), List.of(file.toString(), cluster))));
        }
    }

    public Brokers start() {
        Child.startAll(processes);
        return this;
    }

    public Child get(int id) {
        return processes.get(id);
    }

    /** The bootstrap servers of the plain listeners. */
    public String servers() {
        return ports.stream().map(Brokers::address).collect(Collectors.joining(","));
    }

    public String servers(String door) {
        return String.join(",", requireNonNull(advertised.get(door)));
    }

    private Map<String, Object> settings(int id, Path home) {
        Map<String, Object> settings = new TreeMap<>();
        settings.put("node.id", id);
        settings.put("process.roles", "broker,controller");
        settings.put("controller.listener.names", "CONTROLLER");
        settings.put(
                "controller.quorum.voters",
                IntStream.range(0, ports.size())
                        .mapToObj(voter -> voter + "@" + address(ports.get(voter) + 1))
                        .collect(Collectors.joining(",")));
        settings.put("log.dirs", home.resolve("kafka"));
        for (String topic : List.of("offsets.topic", "transaction.state.log")) {
            settings.put(topic + ".replication.factor", ports.size());
            settings.put(topic + ".num.partitions", ports.size());
        }
        settings.put("transaction.state.log.min.isr", Math.min(2, ports.size()));
        settings.put("min.insync.replicas", Math.min(2, ports.size()));
        settings.put("transaction.abort.timed.out.transaction.cleanup.interval.ms", 1000);
        // A commit waits for its markers, and a broker sends those to a frozen one until these run out.
        settings.put("request.timeout.ms", 5000);
        settings.put("socket.connection.setup.timeout.ms", 2000);
        settings.put("socket.connection.setup.timeout.max.ms", 4000);
        // A broker that has come back leads again soon, so that its next fault matters.
        settings.put("leader.imbalance.check.interval.seconds", 30);
        settings.put("group.initial.rebalance.delay.ms", 0);
        settings.put("log.cleaner.dedupe.buffer.size", 16 << 20);
        settings.put("num.network.threads", 1);
        settings.put("num.io.threads", 4);
        settings.put("background.threads", 2);
        settings.put("group.coordinator.threads", 1);
        settings.put("metric.reporters", "");
        return settings;
    }

    private void addListeners(Map<String, Object> settings, int first, List<Door> doors) {
        String plain = "PLAINTEXT://" + address(first);
        StringJoiner bound = new StringJoiner(",").add(plain).add("CONTROLLER://" + address(first + 1));
        StringJoiner shown = new StringJoiner(",").add(plain);
        StringJoiner protocols =
                new StringJoiner(",").add("PLAINTEXT:PLAINTEXT").add("CONTROLLER:PLAINTEXT");
        int port = first + OWN_PORTS;
        for (Door door : doors) {
            String outside = address(door.advertised().applyAsInt(port));
            advertised.computeIfAbsent(door.name(), absent -> new ArrayList<>()).add(outside);
            bound.add(door.name() + "://" + address(port++));
            shown.add(door.name() + "://" + outside);
            protocols.add(door.name() + ":" + door.protocol());
        }
        settings.put("listeners", bound);
        settings.put("advertised.listeners", shown);
        settings.put("listener.security.protocol.map", protocols);
    }

    private static String address(int port) {
        return Endpoint.LOOPBACK + ":" + port;
    }

    @Override
    public void close() {
        processes.forEach(Child::kill);
    }
}
