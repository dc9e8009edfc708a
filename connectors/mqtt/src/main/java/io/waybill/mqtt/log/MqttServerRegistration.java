package io.waybill.mqtt.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.spool.CloseDoor;
import io.waybill.avro.spool.DoorConnection;
import io.waybill.avro.spool.DoorList;
import io.waybill.avro.spool.DoorOpened;
import io.waybill.avro.spool.DoorState;
import io.waybill.avro.spool.ListDoors;
import io.waybill.avro.spool.OpenDoor;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Registers this node's MQTT server in its spool, and probes the servers of the other nodes. Stored records call a
 * registered server a door. A server that no longer answers is closed, which ends its connections in the log and so
 * publishes their wills. A server that finds itself closed drops its clients and registers again under a new id.
 */
public final class MqttServerRegistration {
    private static final Logger LOG = LoggerFactory.getLogger(MqttServerRegistration.class);
    private static final String PROBE_NAME = "mqtt";
    private static final Duration HEARTBEAT = Duration.ofSeconds(5);

    /** Another server, or the log, counts as gone after this many heartbeats without an answer. */
    private static final int MAX_MISSED_HEARTBEATS = 4;

    /** Reads are spaced out, because a busy spool would wake each read at once. */
    private static final Duration READ_INTERVAL = Duration.ofMillis(100);

    /** Ends the connections of this node's server that have lost their sessions. */
    public interface Connections {
        void takenOver(DoorConnection connection);

        void dropAll(String why);
    }

    private final Host host;
    private final Timers timers;
    private final Service service;
    private final MqttCommandBatcher batcher;
    private final String spool;
    private final String address;
    private final Connections connections;
    private final Map<String, Integer> misses = new HashMap<>();
    private final CompletableFuture<Void> firstOpened = new CompletableFuture<>();
    private volatile String serverId = "";
    private List<DoorState> servers = List.of();
    private int beatsUnread;
    private boolean open;
    private boolean stopped;

    /** @param address where the site's other nodes reach this one */
    public MqttServerRegistration(
            Host host,
            Timers timers,
            Service service,
            MqttCommandBatcher batcher,
            String spool,
            String address,
            Connections connections) {
        this.host = host;
        this.timers = timers;
        this.service = service;
        this.batcher = batcher;
        this.spool = spool;
        this.address = address;
        this.connections = connections;
        host.registerHandler(PROBE_NAME, request -> CompletableFuture.completedFuture(serverId.getBytes(UTF_8)));
    }

    /** Completes when the server is first registered. */
    public CompletableFuture<Void> start() {
        open();
        timers.after(HEARTBEAT, this::heartbeat);
        return firstOpened;
    }

    /** Returns the server's id, if the server can accept a connection now. */
    public Optional<String> serverId() {
        return open && beatsUnread <= MAX_MISSED_HEARTBEATS ? Optional.of(serverId) : Optional.empty();
    }

    public CompletableFuture<?> stop() {
        boolean wasOpen = open;
        stopped = true;
        open = false;
        return wasOpen ? batcher.log(Call.NODE, new CloseDoor(serverId)) : CompletableFuture.completedFuture(null);
    }

    private void open() {
        if (stopped) {
            return;
        }
        serverId = UUID.randomUUID().toString();
        batcher.log(Call.NODE, new OpenDoor(serverId, host.nodeId(), address))
                .thenCompose(opened -> service.read(spool, new ListDoors(serverId)))
                .whenCompleteAsync(
                        (reading, failure) -> {
                            if (failure == null) {
                                open = !stopped;
                                firstOpened.complete(null);
                                onServerList(reading);
                            } else {
                                timers.after(HEARTBEAT, this::open);
                            }
                        },
                        timers);
    }

    private void watch(QueryResult earlier) {
        service.readAfter(spool, earlier, HEARTBEAT, new ListDoors(serverId))
                .whenCompleteAsync(
                        (reading, failure) -> {
                            if (failure == null) {
                                onServerList(reading);
                            } else {
                                timers.after(SpoolFeed.RETRY_DELAY, () -> watch(earlier));
                            }
                        },
                        timers);
    }

    private void onServerList(QueryResult reading) {
        DoorList list = reading.as(DoorList.class);
        beatsUnread = 0;
        servers = list.getDoors().stream().filter(each -> !each.getClosed()).toList();
        if (stopped) {
            return;
        }
        if (servers.stream().anyMatch(this::isOwn)) {
            list.getTakenOver().forEach(connections::takenOver);
            timers.after(READ_INTERVAL, () -> watch(reading));
        } else {
            LOG.warn("The spool {} was removed, or another node took this one for dead; MQTT starts anew", spool);
            open = false;
            connections.dropAll("the sessions of this node have ended");
            open();
        }
    }

    private void heartbeat() {
        if (stopped) {
            return;
        }
        timers.after(HEARTBEAT, this::heartbeat);
        if (beatsUnread++ == MAX_MISSED_HEARTBEATS) {
            connections.dropAll("this node cannot read the log");
        }
        List<DoorOpened> others = servers.stream()
                .filter(each -> !isOwn(each))
                .map(DoorState::getOpened)
                .toList();
        misses.keySet().retainAll(others.stream().map(DoorOpened::getDoor).toList());
        if (serverId().isPresent()) {
            others.forEach(this::probe);
        }
    }

    private void probe(DoorOpened other) {
        host.ask(other.getAddress(), PROBE_NAME, new byte[0], HEARTBEAT)
                .whenCompleteAsync(
                        (answer, failure) -> {
                            if (failure == null && new String(answer, UTF_8).equals(other.getDoor())) {
                                misses.remove(other.getDoor());
                            } else if (misses.merge(other.getDoor(), 1, Integer::sum) == MAX_MISSED_HEARTBEATS) {
                                LOG.warn(
                                        "The node at {} does not answer; its MQTT clients count as lost",
                                        other.getAddress());
                                batcher.log(Call.NODE, new CloseDoor(other.getDoor()));
                            }
                        },
                        timers);
    }

    private boolean isOwn(DoorState state) {
        return state.getOpened().getDoor().equals(serverId);
    }
}
