package io.waybill.hub.live;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ServerRemoved;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.Packet;
import io.waybill.hub.protocol.Peer;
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

    /** A welcomed mux. One that {@code caches} is Waybill's: it answers cleans, and sends its load each second unless its line watches itself. */
    static final class ConnectedMux {
        final Peer peer;
        final boolean caches;

        private final @Nullable Server server;

        private ConnectedMux(Peer peer, boolean caches, @Nullable Server server) {
            this.peer = peer;
            this.caches = caches;
            this.server = server;
        }
    }

    private final Timers timers;
    private final Router router;
    private final HubJournal journal;
    private final Consumer<Packet> tellHubs;
    private final Map<Peer, ConnectedMux> connected = new LinkedHashMap<>();
    private int sentAway;

    Muxes(Timers timers, Router router, HubJournal journal, Consumer<Packet> tellHubs) {
        this.timers = timers;
        this.router = router;
        this.journal = journal;
        this.tellHubs = tellHubs;
    }

    Collection<ConnectedMux> connected() {
        return List.copyOf(connected.values());
    }

    int count() {
        return connected.size();
    }

    @Nullable
    ConnectedMux of(Peer peer) {
        return connected.get(peer);
    }

    ConnectedMux add(Peer peer, Packet hello) {
        Server server = hello.get("serves").equals("no")
                ? null
                : new Server(
                        hello.get("deployment"),
                        hello.get("server").isEmpty() ? peer.host() : hello.get("server"),
                        hello.get("customers"),
                        peer,
                        true);
        connected.put(peer, new ConnectedMux(peer, hello.get("caches").equals("yes"), server));
        if (server != null) {
            router.add(server);
            tellHubs.accept(server.addition());
            journal.record(new ServerAdded(server.deployment, server.name, server.customers));
        }
        return requireNonNull(of(peer));
    }

    /** Muxes on one machine may share a name. The route lasts while any of them does. */
    void remove(Peer peer) {
        ConnectedMux mux = connected.remove(peer);
        Server server = mux == null ? null : mux.server;
        if (server != null) {
            router.remove(server);
            if (namesakes(server).findAny().isEmpty()) {
                Packet removal = Packet.of("remove_server", "deployment", server.deployment, "server", server.name);
                tellHubs.accept(server.draining ? removal.with("moving", "yes") : removal);
                journal.record(new ServerRemoved(server.deployment, server.name));
            }
        }
    }

    void setLoad(ConnectedMux mux, Server.Load load) {
        Server server = mux.server;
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
    void sendAway(ConnectedMux mux, List<String> hubs) {
        Server server = mux.server;
        if (server != null && !server.draining && !hubs.isEmpty()) {
            server.draining = true;
            mux.peer.tell(Packet.of("reconnect", "hub", hubs.get(Math.floorMod(sentAway++, hubs.size()))));
            timers.after(DRAIN, () -> server.draining = false);
        }
    }

    void closeSilent() {
        connected().stream()
                .filter(mux -> mux.caches && mux.peer.isSilentFor(Lease.SILENCE))
                .forEach(mux -> mux.peer.close());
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
