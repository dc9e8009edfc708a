package io.waybill.hub.live;

import io.waybill.avro.imip.HubStarted;
import io.waybill.avro.imip.HubStats;
import io.waybill.avro.imip.MarkSet;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.avro.imip.Route;
import io.waybill.avro.imip.RouteList;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.HelloMessages;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import io.waybill.hub.protocol.PacketHandler;
import io.waybill.hub.rules.HubProblems;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Handles the messages of an IMIP hub, which caches objects and routes requests between muxes and other hubs. */
public final class Hub implements PacketHandler {
    private static final Duration TICK = Duration.ofSeconds(1);
    /** This is longer than a mux's lease, so a mux that has not answered a clean by then no longer serves from its cache. */
    private static final Duration CLEAN_TIMEOUT = CacheLease.LENGTH.plusSeconds(1);

    private static final int MAX_OPEN_REQUESTS = 16_384;

    /**
     * A hub's settings.
     *
     * @param address the host and port on which the hub listens
     * @param maxMuxes with more muxes than this, the hub sends new ones to other hubs
     */
    public record Settings(String address, long cacheBytes, int maxMuxes) {}

    /** A clean that some third hub may not have applied yet. */
    private record PropagatingClean(CleanPattern clean, ImipPeer from) {}

    private final String id;
    private final Settings settings;
    private final Timers timers;
    private final HubJournal journal;
    private final ReadThroughCache objects;
    private final RequestRouter router;
    private final HubMesh mesh;
    private final MuxRegistry muxes;
    private final Deque<PropagatingClean> propagating = new ArrayDeque<>();
    private List<String> announced = List.of();
    private boolean draining;

    public Hub(String id, Settings settings, Timers timers, HubJournal journal) {
        this.id = id;
        this.settings = settings;
        this.timers = timers;
        this.journal = journal;
        router = new RequestRouter(timers);
        mesh = new HubMesh(id, timers, journal, () -> apply(CleanPattern.ALL, null, () -> {}), this::expireCache);
        muxes = new MuxRegistry(
                timers,
                router,
                journal,
                packet -> mesh.links().forEach(link -> link.peer().tell(packet)));
        objects = new ReadThroughCache(settings.cacheBytes(), timers, mesh, this::onChanged);
    }

    public ObjectCache cache() {
        return objects.cache;
    }

    public void start(List<MarkSet> marks) {
        mesh.restore(marks);
        journal.record(new HubStarted());
        tick();
    }

    /** Says hello on a connection that this hub has dialled. The consumer gets the other hub's id, which may be empty. */
    public void greet(ImipPeer peer, String address, Consumer<String> onWelcome) {
        peer.ask(introduce(HelloMessages.of("hello_hub", timers)), HelloMessages.TIMEOUT, reply -> {
            if (reply.is("welcome")) {
                onWelcome.accept(reply.get("id"));
            }
            if (!reply.is("welcome") || !join(peer, reply, address, true)) {
                peer.close();
            } else if (!reply.get("id").isEmpty()) {
                peer.tell(ImipPacket.of("cleans", "cleans", mesh.token()));
            }
        });
    }

    public boolean isLinkedTo(String hubId) {
        return mesh.isLinkedTo(hubId);
    }

    /** Says goodbye to the other hubs, which lets them keep their caches. */
    public void stop() {
        mesh.links().forEach(link -> link.peer().tell(ImipPacket.of("goodbye")));
    }

    @Override
    public void onMessage(ImipPeer from, ImipPacket message) {
        MuxRegistry.ConnectedMux mux = muxes.of(from);
        HubMesh.Link link = mux == null ? mesh.linkOf(from) : null;
        if (mux == null && link == null) {
            onHello(from, message);
        } else if (message.is("request")) {
            serve(from, message, link != null);
        } else if (message.is("cache_clean")) {
            clean(from, message, link);
        } else if (message.type().startsWith("hello_")) {
            from.reply(message, ImipError.BAD_REQUEST.packet("this connection has been welcomed already"));
        } else if (link != null) {
            onHubMessage(link, message);
        } else if (mux != null && message.is("load")) {
            muxes.setLoad(mux, ServerRoute.Load.read(message));
            if (!message.myRef().equals(ImipPacket.NO_REF)) {
                answerProbe(from, message);
            }
        }
    }

    @Override
    public void onClosed(ImipPeer peer) {
        muxes.remove(peer);
        unlink(peer, false);
    }

    /** Starts a clean (an invalidation) here, and calls back once it is durable and every connected cache has applied it. */
    void clean(CleanPattern clean, @Nullable ImipPeer sender, Runnable done) {
        CompletionCountdown all = new CompletionCountdown(done);
        apply(clean, sender, all.add());
        mesh.mark(
                id,
                Long.toHexString(timers.now().toEpochMilli()) + "-" + Long.toHexString(timers.nanos()) + "-"
                        + Integer.toHexString(mesh.token().hashCode()));
        for (HubMesh.Link link : mesh.links()) {
            forwardClean(
                    clean.packet().with("cleans", mesh.token()),
                    link.peer(),
                    link.id().isEmpty() ? null : all.add(),
                    CLEAN_TIMEOUT.multipliedBy(2));
        }
        all.arm();
    }

    public void serve(ImipPacket message, Consumer<ServedReply> answer) {
        ParsedRequest request = ParsedRequest.read(
                message, timers, error -> answer.accept(ServedReply.of(error, null, null, timers.now())), () -> {});
        if (request != null) {
            CacheEntry before = objects.cache.entry(request.key());
            serve(
                    request,
                    false,
                    reply -> answer.accept(
                            ServedReply.of(reply, before, objects.cache.entry(request.key()), timers.now())));
        }
    }

    public void setDraining(boolean on) {
        if (on && otherHubs().isEmpty()) {
            throw HubProblems.NO_OTHER_HUB.exception("no other hub is connected, so the muxes have nowhere to go");
        }
        draining = on;
        muxes.connected().forEach(mux -> muxes.sendAway(mux, on ? otherHubs() : List.of()));
    }

    public RouteList routes() {
        return new RouteList(router.all().stream()
                .map(server -> {
                    HubMesh.Link link = mesh.linkOf(server.peer);
                    ServerRoute.Load load = server.load;
                    return new Route(
                            ImipPacket.decode(server.deployment),
                            ImipPacket.decode(server.name),
                            ImipPacket.decode(server.customers),
                            link == null ? null : link.address().isEmpty() ? server.peer.host() : link.address(),
                            load == null ? null : load.free(),
                            load == null ? null : load.total(),
                            server.outstanding,
                            server.draining);
                })
                .toList());
    }

    public HubStats stats() {
        return objects.stats()
                .setHub(settings.address())
                .setHubs(otherHubs())
                .setMuxes(muxes.count())
                .setDraining(draining)
                .build();
    }

    /** Renews a mux's lease, but only while this hub's own leases from the other hubs hold. */
    private void answerProbe(ImipPeer mux, ImipPacket probe) {
        Consumer<Boolean> answer = coherent -> mux.reply(probe, ImipPacket.of(coherent ? "response" : "busy"));
        if (mesh.holds() || !mesh.isRenewable()) {
            answer.accept(mesh.holds());
        } else {
            mesh.renew(answer);
        }
    }

    private void onHello(ImipPeer peer, ImipPacket hello) {
        if (!hello.is("hello_mux") && !hello.is("hello_hub")) {
            HelloMessages.refuse(peer, hello, "hello_mux or hello_hub");
        } else if (!HelloMessages.isInTime(peer, hello, timers)) {
            return;
        } else if (hello.is("hello_hub")) {
            peer.reply(
                    hello, hello.get("id").isEmpty() ? ImipPacket.of("welcome") : introduce(ImipPacket.of("welcome")));
            if (!join(peer, hello, hello.get("hub").matches("[!-~]{1,255}:\\d{1,5}") ? hello.get("hub") : "", false)) {
                peer.close();
            }
        } else if (!hello.get("deployment").matches("[^ \\t\\x00]{1,255}")
                || !hello.get("server").matches("[^\\x00]{0,255}")) {
            peer.reply(
                    hello,
                    ImipError.BAD_REQUEST.packet(
                            "a deployment is one word, and like a server's name has at most 255 bytes"));
        } else {
            peer.reply(hello, ImipPacket.of("welcome"));
            peer.tell(topology());
            MuxRegistry.ConnectedMux mux = muxes.add(peer, hello);
            muxes.sendAway(
                    mux,
                    draining
                                    || (muxes.count() > settings.maxMuxes()
                                            && !hello.get("moved").equals("yes"))
                            ? otherHubs()
                            : List.of());
        }
    }

    /** Handles a message from another hub. Only the hub that a route goes through can change or remove that route. */
    private void onHubMessage(HubMesh.Link link, ImipPacket message) {
        ServerRoute known = router.serversOf(message.get("deployment")).stream()
                .filter(server -> server.peer == link.peer() && server.name.equals(message.get("server")))
                .findFirst()
                .orElse(null);
        if (message.is("add_server")
                && known == null
                && !message.get("deployment").isEmpty()) {
            router.add(new ServerRoute(
                    message.get("deployment"), message.get("server"), message.get("customers"), link.peer(), false));
        } else if (message.is("remove_server") && known != null) {
            known.draining = message.get("moving").equals("yes");
            router.remove(known);
        } else if (message.is("load") && known != null) {
            known.load = ServerRoute.Load.read(message);
        } else if (message.is("ping")) {
            link.peer().reply(message, ImipPacket.of("response"));
        } else if (message.is("cleans")) {
            mesh.compare(link.id(), message.get("cleans"));
        } else if (message.is("goodbye")) {
            unlink(link.peer(), true);
        }
    }

    /** A request from another hub does not join a fetch that may have gone to that same hub, and be waiting there. */
    private void serve(ImipPeer from, ImipPacket message, boolean fromHub) {
        ParsedRequest request = ParsedRequest.read(from, message, timers);
        Consumer<ImipPacket> answer = request == null ? null : from.deferReply(message, MAX_OPEN_REQUESTS);
        if (request != null && answer != null) {
            serve(request, fromHub, answer);
        }
    }

    private void serve(ParsedRequest request, boolean fromHub, Consumer<ImipPacket> answer) {
        boolean mayJoin =
                !fromHub || router.serversOf(request.deployment()).stream().allMatch(server -> server.local);
        objects.serve(
                request,
                (miss, onReply) -> router.route(
                        miss,
                        fromHub,
                        (server, reply) ->
                                onReply.accept(mayBeStale(miss, server) ? CacheEntry.uncacheable(reply) : reply)),
                mayJoin,
                answer);
    }

    private boolean mayBeStale(ParsedRequest request, @Nullable ServerRoute server) {
        return server != null
                && !server.local
                && propagating.stream()
                        .anyMatch(recent ->
                                recent.from() != server.peer && recent.clean().matches(request.key()));
    }

    private void clean(ImipPeer from, ImipPacket message, HubMesh.@Nullable Link link) {
        CleanPattern clean = CleanPattern.read(from, message);
        Consumer<ImipPacket> answer = clean == null ? null : from.deferReply(message, MAX_OPEN_REQUESTS);
        if (clean == null || answer == null) {
            return;
        }
        Runnable done = () -> answer.accept(ImipPacket.of("response"));
        if (link == null) {
            clean(clean, from, done);
            return;
        }
        apply(clean, from, done);
        mesh.mark(link.id(), message.get("cleans"));
        if (mesh.links().size() > 1) {
            propagating.add(new PropagatingClean(clean, from));
            timers.after(CacheLease.LENGTH, propagating::remove);
        }
    }

    /** Cleans this hub's cache and those of its muxes. */
    private void apply(CleanPattern clean, @Nullable ImipPeer sender, Runnable done) {
        CompletionCountdown all = new CompletionCountdown(done);
        objects.clean(clean);
        journal.record(clean.given());
        journal.whenDurable(all.add());
        muxes.connected().stream()
                .filter(mux -> mux.peer != sender)
                .forEach(mux -> forwardClean(clean.packet(), mux.peer, mux.caches ? all.add() : null, CLEAN_TIMEOUT));
        all.arm();
    }

    /** Forwards a clean. A cache that is waited for and does not answer is disconnected, which makes it empty itself. */
    private static void forwardClean(ImipPacket clean, ImipPeer to, @Nullable Runnable applied, Duration timeout) {
        to.ask(clean, timeout, reply -> {
            if (applied != null) {
                if (!reply.is("response")) {
                    to.close();
                }
                applied.run();
            }
        });
    }

    /** Expires the cache when another hub is given up. Stale fallbacks stay, unless that hub returns with a missed clean. */
    private void expireCache() {
        Map<ObjectKey, ImipPacket> staleFallbacks = objects.cache.staleFallbacks();
        apply(CleanPattern.ALL, null, () -> {});
        staleFallbacks.forEach((key, response) -> {
            objects.cache.put(key, response);
            onChanged(key);
        });
    }

    private void onChanged(ObjectKey key) {
        CacheEntry entry = objects.cache.entry(key);
        journal.recordCached(
                key,
                entry == null ? ImipPacket.of("response") : entry.forJournal(),
                () -> objects.cache.entry(key) == entry);
    }

    private boolean join(ImipPeer peer, ImipPacket greeting, String address, boolean dialled) {
        boolean joined = mesh.join(peer, greeting, address, dialled);
        if (joined) {
            muxes.introduceTo(peer);
            announce();
        }
        return joined;
    }

    private void unlink(ImipPeer peer, boolean saidGoodbye) {
        if (mesh.linkOf(peer) != null) {
            mesh.leave(peer, saidGoodbye);
            router.all().stream().filter(server -> server.peer == peer).forEach(router::remove);
            announce();
        }
    }

    private void announce() {
        if (!announced.equals(otherHubs())) {
            announced = otherHubs();
            muxes.connected().forEach(mux -> mux.peer.tell(topology()));
        }
    }

    private ImipPacket introduce(ImipPacket greeting) {
        return greeting.with("hub", settings.address()).with("id", id).with("cleans", mesh.token());
    }

    private ImipPacket topology() {
        return ImipPacket.of("topology", "hubs", (settings.address() + " " + String.join(" ", otherHubs())).strip());
    }

    private List<String> otherHubs() {
        return mesh.links().stream()
                .map(HubMesh.Link::address)
                .filter(address -> !address.isEmpty())
                .distinct()
                .toList();
    }

    private void tick() {
        mesh.probe();
        muxes.closeSilent();
        timers.after(TICK, this::tick);
    }
}
