package io.waybill.hub;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ServerRemoved;
import io.waybill.eventlog.Timers;
import java.time.Duration;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The muxes on one hub: their routes, what other hubs are told about them, and sending them elsewhere. */
final class Muxes {
    /** Longer than a mux can take to drain. One that is still here then is used again. */
    private static final Duration DRAIN = Request.LONGEST.plusSeconds(5);

    /** A welcomed mux. One that {@code caches} is Waybill's: it answers cleans and sends its load each second. */
    static final class Seat {
        final Peer peer;
        final boolean caches;

        private final @Nullable Server server;
        private long lastHeard;

        private Seat(Peer peer, boolean caches, @Nullable Server server) {
            this.peer = peer;
            this.caches = caches;
            this.server = server;
        }
    }

    private final Timers timers;
    private final Router router;
    private final Journal journal;
    private final Consumer<Packet> tellHubs;
    private final Map<Peer, Seat> seats = new LinkedHashMap<>();
    private int sentAway;

    Muxes(Timers timers, Router router, Journal journal, Consumer<Packet> tellHubs) {
        this.timers = timers;
        this.router = router;
        this.journal = journal;
        this.tellHubs = tellHubs;
    }

    Collection<Seat> seats() {
        return List.copyOf(seats.values());
    }

    int count() {
        return seats.size();
    }

    @Nullable
    Seat heardFrom(Peer peer) {
        Seat seat = seats.get(peer);
        if (seat != null) {
            seat.lastHeard = timers.nanos();
        }
        return seat;
    }

    Seat add(Peer peer, Packet hello) {
        Server server = hello.get("serves").equals("no")
                ? null
                : new Server(
                        hello.get("deployment"),
                        hello.get("server").isEmpty() ? peer.host() : hello.get("server"),
                        hello.get("customers"),
                        peer,
                        true);
        seats.put(peer, new Seat(peer, hello.get("caches").equals("yes"), server));
        if (server != null) {
            router.add(server);
            tellHubs.accept(server.addition());
            journal.record(new ServerAdded(server.deployment, server.name, server.customers));
        }
        return requireNonNull(heardFrom(peer));
    }

    /** Muxes on one machine may share a name. The route lasts while any of them does. */
    void remove(Peer peer) {
        Seat seat = seats.remove(peer);
        Server server = seat == null ? null : seat.server;
        if (server != null) {
            router.remove(server);
            if (namesakes(server).findAny().isEmpty()) {
                Packet removal = Packet.of("remove_server", "deployment", server.deployment, "server", server.name);
                tellHubs.accept(server.draining ? removal.with("moving", "yes") : removal);
                journal.record(new ServerRemoved(server.deployment, server.name));
            }
        }
    }

    void setLoad(Seat seat, Server.Load load) {
        Server server = seat.server;
        if (server != null && !load.equals(server.load)) {
            server.load = load;
            tellHubs.accept(sharedLoad(server).packet(server.deployment, server.name));
        }
    }

    void introduceTo(Peer hub) {
        router.all().stream().filter(server -> server.local).forEach(server -> {
            hub.tell(server.addition());
            if (server.load != null) {
                hub.tell(sharedLoad(server).packet(server.deployment, server.name));
            }
        });
    }

    /** The hubs take turns. The mux gets no more requests, and leaves when those it has are answered. */
    void sendAway(Seat seat, List<String> hubs) {
        Server server = seat.server;
        if (server != null && !server.draining && !hubs.isEmpty()) {
            server.draining = true;
            seat.peer.tell(Packet.of("reconnect", "hub", hubs.get(Math.floorMod(sentAway++, hubs.size()))));
            timers.after(DRAIN, () -> server.draining = false);
        }
    }

    void closeSilent() {
        seats().stream()
                .filter(seat -> seat.caches && timers.nanos() - seat.lastHeard > Lease.SILENCE.toNanos())
                .forEach(seat -> seat.peer.close());
    }

    private Server.Load sharedLoad(Server server) {
        return namesakes(server)
                .map(other -> requireNonNullElse(other.load, new Server.Load(1, 1)))
                .reduce(
                        new Server.Load(0, 0),
                        (sum, load) -> new Server.Load(sum.free() + load.free(), sum.total() + load.total()));
    }

    private Stream<Server> namesakes(Server server) {
        return router.serversOf(server.deployment).stream()
                .filter(other -> other.local && other.name.equals(server.name));
    }
}
