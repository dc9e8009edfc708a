package io.waybill.hub.live;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ServerRemoved;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.time.Duration;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tracks the muxes connected to one hub: adds their routes, announces them to other hubs, and moves them elsewhere. */
final class MuxRegistry {
    /** This is longer than a mux can take to drain. A mux that is still connected afterwards gets requests again. */
    private static final Duration DRAIN_TIMEOUT = ParsedRequest.MAX_TIMEOUT.plusSeconds(5);

    /**
     * A welcomed mux. A mux that {@code caches} is Waybill's: it answers cleans, and sends its load each second unless
     * its connection has its own keepalive.
     */
    static final class ConnectedMux {
        final ImipPeer peer;
        final boolean caches;

        private final @Nullable ServerRoute server;

        private ConnectedMux(ImipPeer peer, boolean caches, @Nullable ServerRoute server) {
            this.peer = peer;
            this.caches = caches;
            this.server = server;
        }
    }

    private final Timers timers;
    private final RequestRouter router;
    private final HubJournal journal;
    private final Consumer<ImipPacket> tellHubs;
    private final Map<ImipPeer, ConnectedMux> connected = new LinkedHashMap<>();
    private int sentAway;

    MuxRegistry(Timers timers, RequestRouter router, HubJournal journal, Consumer<ImipPacket> tellHubs) {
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
    ConnectedMux of(ImipPeer peer) {
        return connected.get(peer);
    }

    ConnectedMux add(ImipPeer peer, ImipPacket hello) {
        ServerRoute server = hello.get("serves").equals("no")
                ? null
                : new ServerRoute(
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

    /** Removes a mux. Muxes on one machine may share a name, and their route lasts while any of them is connected. */
    void remove(ImipPeer peer) {
        ConnectedMux mux = connected.remove(peer);
        ServerRoute server = mux == null ? null : mux.server;
        if (server != null) {
            router.remove(server);
            if (routesWithSameName(server).findAny().isEmpty()) {
                ImipPacket removal =
                        ImipPacket.of("remove_server", "deployment", server.deployment, "server", server.name);
                tellHubs.accept(server.draining ? removal.with("moving", "yes") : removal);
                journal.record(new ServerRemoved(server.deployment, server.name));
            }
        }
    }

    void setLoad(ConnectedMux mux, ServerRoute.Load load) {
        ServerRoute server = mux.server;
        if (server != null && !load.equals(server.load)) {
            server.load = load;
            tellHubs.accept(sharedLoad(server).packet(server.deployment, server.name));
        }
    }

    void introduceTo(ImipPeer hub) {
        router.all().stream().filter(server -> server.local).forEach(server -> {
            hub.tell(server.addition());
            if (server.load != null) {
                hub.tell(sharedLoad(server).packet(server.deployment, server.name));
            }
        });
    }

    /** Moves a mux to the next hub in rotation. The mux gets no more requests, and leaves once it has answered its own. */
    void sendAway(ConnectedMux mux, List<String> hubs) {
        ServerRoute server = mux.server;
        if (server != null && !server.draining && !hubs.isEmpty()) {
            server.draining = true;
            mux.peer.tell(ImipPacket.of("reconnect", "hub", hubs.get(Math.floorMod(sentAway++, hubs.size()))));
            timers.after(DRAIN_TIMEOUT, () -> server.draining = false);
        }
    }

    void closeSilent() {
        connected().stream()
                .filter(mux -> mux.caches && mux.peer.isSilentFor(CacheLease.SILENCE_TIMEOUT))
                .forEach(mux -> mux.peer.close());
    }

    private ServerRoute.Load sharedLoad(ServerRoute server) {
        return routesWithSameName(server)
                .map(other -> requireNonNullElse(other.load, new ServerRoute.Load(1, 1)))
                .reduce(
                        new ServerRoute.Load(0, 0),
                        (sum, load) -> new ServerRoute.Load(sum.free() + load.free(), sum.total() + load.total()));
    }

    private Stream<ServerRoute> routesWithSameName(ServerRoute server) {
        return router.serversOf(server.deployment).stream()
                .filter(other -> other.local && other.name.equals(server.name));
    }
}
