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
import io.waybill.eventlog.Reading;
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
 * Keeps a door's entry in its spool, and watches those of the other nodes. A door that no longer answers is closed, which
 * ends its connections in the log and so publishes their wills. One that finds itself closed drops its clients and opens anew.
 */
public final class Registration {
    private static final Logger LOG = LoggerFactory.getLogger(Registration.class);
    private static final String OFFER = "mqtt";
    private static final Duration BEAT = Duration.ofSeconds(5);

    /** After so many beats without an answer, from another door or from the log, that one counts as gone. */
    private static final int MISSED_BEATS = 4;

    /** A busy spool wakes each read at once. */
    private static final Duration BETWEEN_READS = Duration.ofMillis(100);

    /** The connections of the door. */
    public interface Tenants {
        void takenOver(DoorConnection connection);

        void dropAll(String why);
    }

    private final Host host;
    private final Timers timers;
    private final Service service;
    private final Conveyor conveyor;
    private final String spool;
    private final String address;
    private final Tenants tenants;
    private final Map<String, Integer> misses = new HashMap<>();
    private final CompletableFuture<Void> firstOpened = new CompletableFuture<>();
    private volatile String door = "";
    private List<DoorState> doors = List.of();
    private int beatsUnread;
    private boolean open;
    private boolean stopped;

    /** @param address where the site's other nodes reach this one */
    public Registration(
            Host host,
            Timers timers,
            Service service,
            Conveyor conveyor,
            String spool,
            String address,
            Tenants tenants) {
        this.host = host;
        this.timers = timers;
        this.service = service;
        this.conveyor = conveyor;
        this.spool = spool;
        this.address = address;
        this.tenants = tenants;
        host.offer(OFFER, request -> CompletableFuture.completedFuture(door.getBytes(UTF_8)));
    }

    /** Completes when the door has first opened. */
    public CompletableFuture<Void> start() {
        open();
        timers.after(BEAT, this::beat);
        return firstOpened;
    }

    /** The door's name, if it can take a connection now. */
    public Optional<String> door() {
        return open && beatsUnread <= MISSED_BEATS ? Optional.of(door) : Optional.empty();
    }

    public CompletableFuture<?> stop() {
        boolean wasOpen = open;
        stopped = true;
        open = false;
        return wasOpen ? conveyor.log(Call.NODE, new CloseDoor(door)) : CompletableFuture.completedFuture(null);
    }

    private void open() {
        if (stopped) {
            return;
        }
        door = UUID.randomUUID().toString();
        conveyor.log(Call.NODE, new OpenDoor(door, host.nodeId(), address))
                .thenCompose(opened -> service.read(spool, new ListDoors(door)))
                .whenCompleteAsync(
                        (reading, failure) -> {
                            if (failure == null) {
                                open = !stopped;
                                firstOpened.complete(null);
                                see(reading);
                            } else {
                                timers.after(BEAT, this::open);
                            }
                        },
                        timers);
    }

    private void watch(Reading earlier) {
        service.readAfter(spool, earlier, BEAT, new ListDoors(door))
                .whenCompleteAsync(
                        (reading, failure) -> {
                            if (failure == null) {
                                see(reading);
                            } else {
                                timers.after(Feed.AFTER_A_FAILURE, () -> watch(earlier));
                            }
                        },
                        timers);
    }

    private void see(Reading reading) {
        DoorList list = reading.as(DoorList.class);
        beatsUnread = 0;
        doors = list.getDoors().stream().filter(each -> !each.getClosed()).toList();
        if (stopped) {
            return;
        }
        if (doors.stream().anyMatch(this::isOwn)) {
            list.getTakenOver().forEach(tenants::takenOver);
            timers.after(BETWEEN_READS, () -> watch(reading));
        } else {
            LOG.warn("The spool {} was removed, or another node took this one for dead; MQTT starts anew", spool);
            open = false;
            tenants.dropAll("the sessions of this node have ended");
            open();
        }
    }

    private void beat() {
        if (stopped) {
            return;
        }
        timers.after(BEAT, this::beat);
        if (beatsUnread++ == MISSED_BEATS) {
            tenants.dropAll("this node cannot read the log");
        }
        List<DoorOpened> others = doors.stream()
                .filter(each -> !isOwn(each))
                .map(DoorState::getOpened)
                .toList();
        misses.keySet().retainAll(others.stream().map(DoorOpened::getDoor).toList());
        if (door().isPresent()) {
            others.forEach(this::probe);
        }
    }

    private void probe(DoorOpened other) {
        host.ask(other.getAddress(), OFFER, new byte[0], BEAT)
                .whenCompleteAsync(
                        (answer, failure) -> {
                            if (failure == null && new String(answer, UTF_8).equals(other.getDoor())) {
                                misses.remove(other.getDoor());
                            } else if (misses.merge(other.getDoor(), 1, Integer::sum) == MISSED_BEATS) {
                                LOG.warn(
                                        "The node at {} does not answer; its MQTT clients count as lost",
                                        other.getAddress());
                                conveyor.log(Call.NODE, new CloseDoor(other.getDoor()));
                            }
                        },
                        timers);
    }

    private boolean isOwn(DoorState state) {
        return state.getOpened().getDoor().equals(door);
    }
}
