package io.waybill.ops.lab.rig;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.node.InProcessBroker;
import io.waybill.ops.process.ChildProcess;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.StringJoiner;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.IntFunction;
import java.util.function.IntUnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A throw-away Kafka cluster on loopback. Each broker is a process of its own, and one of the controllers too. */
public final class BrokerCluster implements AutoCloseable {
    /** A listener beside the plain one: its name, its protocol, and the port to advertise for the one that it binds. */
    public record ExtraListener(String name, String protocol, IntUnaryOperator advertised) {}

    /**
     * Where the brokers are.
     *
     * @param data gives a broker's folder for Kafka's log
     * @param mesh carries their replication and their controllers' lines; the plain listeners are then theirs alone
     */
    public record Placement(IntFunction<Path> data, Optional<ProxyMesh> mesh) {}

    /** The number of ports in a broker's block that come before those of its extra listeners. */
    private static final int OWN_PORTS = 2;

    private final List<Integer> ports;
    private final Placement placement;
    private final List<ChildProcess> processes = new ArrayList<>();
    private final Map<String, List<String>> advertised = new HashMap<>();

    /** Sets up the brokers, with up to five extra listeners and further settings, and starts none. */
    public BrokerCluster(Path folder, int count, List<ExtraListener> listeners, Map<String, String> more)
            throws IOException {
        this(
                folder,
                count,
                listeners,
                more,
                new Placement(id -> folder.resolve("broker" + id).resolve("kafka"), Optional.empty()));
    }

    public BrokerCluster(
            Path folder, int count, List<ExtraListener> listeners, Map<String, String> more, Placement placement)
            throws IOException {
        this.placement = placement;
        ports = Stream.generate(NodeProcess::freePorts).limit(count).toList();
        String cluster = UUID.randomUUID().toString();
        for (int id = 0; id < count; id++) {
            Path home = Files.createDirectories(folder.resolve("broker" + id));
            Map<String, Object> settings = settings(id);
            addListeners(settings, id, listeners);
            settings.putAll(more);
            Path file = Files.write(
                    home.resolve("broker.conf"),
                    settings.entrySet().stream()
                            .map(entry -> entry.getKey() + " = " + entry.getValue())
                            .toList());
            processes.add(new ChildProcess(
                    () -> Launcher.java(InProcessBroker.class.getName(), List.of(file.toString(), cluster))));
            if (placement.mesh().isPresent()) {
                placement.mesh().get().plugIn(id, get(id), ports.get(id), ports.get(id) + 1);
            }
        }
    }

    public BrokerCluster start() {
        ChildProcess.startAll(processes);
        return this;
    }

    public ChildProcess get(int id) {
        return processes.get(id);
    }

    public String servers() {
        return ports.stream().map(BrokerCluster::address).collect(Collectors.joining(","));
    }

    public String servers(String listener) {
        return String.join(",", requireNonNull(advertised.get(listener)));
    }

    private Map<String, Object> settings(int id) {
        Map<String, Object> settings = new TreeMap<>();
        settings.put("node.id", id);
        settings.put("process.roles", "broker,controller");
        settings.put("controller.listener.names", "CONTROLLER");
        settings.put(
                "controller.quorum.voters",
                IntStream.range(0, ports.size())
                        .mapToObj(voter -> voter + "@" + ownAddress(voter, 1))
                        .collect(Collectors.joining(",")));
        settings.put("log.dirs", placement.data().apply(id));
        for (String topic : List.of("offsets.topic", "transaction.state.log")) {
            settings.put(topic + ".replication.factor", ports.size());
            settings.put(topic + ".num.partitions", ports.size());
        }
        settings.put("transaction.state.log.min.isr", Math.min(2, ports.size()));
        settings.put("min.insync.replicas", Math.min(2, ports.size()));
        settings.put("transaction.abort.timed.out.transaction.cleanup.interval.ms", 1000);
        // A frozen broker must lose its partitions well before the transactions that wait for it time out.
        settings.put("broker.session.timeout.ms", 3000);
        settings.put("broker.heartbeat.interval.ms", 1000);
        // A commit waits for its markers, and a broker sends those to a frozen one until these run out.
        settings.put("request.timeout.ms", 2000);
        settings.put("controller.socket.timeout.ms", 2000);
        settings.put("socket.connection.setup.timeout.ms", 1000);
        settings.put("socket.connection.setup.timeout.max.ms", 2000);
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

    private void addListeners(Map<String, Object> settings, int id, List<ExtraListener> listeners) {
        String plain = "PLAINTEXT://" + ownAddress(id, 0);
        StringJoiner bound = new StringJoiner(",").add(plain).add("CONTROLLER://" + ownAddress(id, 1));
        StringJoiner shown = new StringJoiner(",").add(plain);
        StringJoiner protocols =
                new StringJoiner(",").add("PLAINTEXT:PLAINTEXT").add("CONTROLLER:PLAINTEXT");
        int port = ports.get(id) + OWN_PORTS;
        for (ExtraListener listener : listeners) {
            String outside = address(listener.advertised().applyAsInt(port));
            advertised
                    .computeIfAbsent(listener.name(), absent -> new ArrayList<>())
                    .add(outside);
            bound.add(listener.name() + "://" + address(port++));
            shown.add(listener.name() + "://" + outside);
            protocols.add(listener.name() + ":" + listener.protocol());
        }
        settings.put("listeners", bound);
        settings.put("advertised.listeners", shown);
        settings.put("listener.security.protocol.map", protocols);
    }

    private String ownAddress(int id, int offset) {
        return placement.mesh().map(mesh -> mesh.hostOf(id)).orElse(Endpoint.LOOPBACK) + ":" + (ports.get(id) + offset);
    }

    private static String address(int port) {
        return Endpoint.LOOPBACK + ":" + port;
    }

    @Override
    public void close() {
        processes.forEach(ChildProcess::retire);
    }
}
