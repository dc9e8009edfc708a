package io.waybill.hub.live;

import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.HelloMessages;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import io.waybill.hub.protocol.PacketHandler;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Handles the messages of a mux, which connects one machine's mids (application processes) to a hub, and caches for them. */
public final class Mux implements PacketHandler {
    private static final Duration TICK = Duration.ofSeconds(1);
    private static final int MAX_OPEN_REQUESTS = 4096;

    /** A mux's settings, in wire form. */
    public record Settings(String deployment, String server, String customers, String hub, long cacheBytes) {}

    public interface Host {
        /** Connects to a hub, and gives the consumer the new peer, or null if that fails. */
        void dial(String hub, Consumer<@Nullable ImipPeer> then);

        void saveHubs(List<String> hubs);

        void onConnected(String hub);

        void onProblem(String problem);
    }

    /** Counts how many requests a mid accepts at once, and how many it is working on. */
    private static final class Mid {
        private final int slots;
        private int busy;

        Mid(int slots) {
            this.slots = slots;
        }
    }

    private final Settings settings;
    private final Timers timers;
    private final ReadThroughCache objects;
    private final HubConnection hubConnection;
    private final Map<ImipPeer, Mid> mids = new LinkedHashMap<>();
    private ServerRoute.@Nullable Load reportedLoad;

    /** {@code savedHubs} is the list of hubs that was saved in an earlier run. */
    public Mux(Settings settings, List<String> savedHubs, Timers timers, Host host) {
        this.settings = settings;
        this.timers = timers;
        hubConnection = new HubConnection(settings, savedHubs, timers, host, this::loadReport, this::onHubChanged);
        objects = new ReadThroughCache(settings.cacheBytes(), timers, hubConnection, key -> {});
    }

    public void start() {
        hubConnection.connect();
        tick();
    }

    @Override
    public void onMessage(ImipPeer from, ImipPacket message) {
        if (hubConnection.isHub(from)) {
            onHubMessage(from, message);
        } else if (!mids.containsKey(from)) {
            greet(from, message);
        } else if (message.is("request")) {
            ParsedRequest request = ParsedRequest.read(from, message, timers);
            Consumer<ImipPacket> answer = request == null ? null : from.deferReply(message, MAX_OPEN_REQUESTS);
            if (request != null && answer != null) {
                objects.serve(
                        request,
                        (miss, onReply) -> hubConnection.ask(miss.packet(), miss.deadline(), onReply),
                        true,
                        answer);
            }
        } else if (message.is("cache_clean")) {
            Consumer<ImipPacket> answer = clean(from, message) ? from.deferReply(message, MAX_OPEN_REQUESTS) : null;
            if (answer != null) {
                // Clean again, because a fetch that began while the clean was queued here may have overtaken it.
                hubConnection.ask(message, new RequestDeadline(timers, ParsedRequest.MAX_TIMEOUT, () -> {}), reply -> {
                    clean(from, message);
                    answer.accept(reply);
                });
            }
        }
    }

    @Override
    public void onClosed(ImipPeer peer) {
        Mid mid = mids.remove(peer);
        if (mid == null) {
            hubConnection.onClosed(peer);
        } else if (mid.slots > 0) {
            reportLoad();
        }
    }

    private void greet(ImipPeer peer, ImipPacket hello) {
        if (!hello.is("hello_mid")) {
            HelloMessages.refuse(peer, hello, "hello_mid");
        } else if (HelloMessages.isInTime(peer, hello, timers)) {
            Mid mid = new Mid((int) Math.max(0, Math.min(hello.number("slots").orElse(1), MAX_OPEN_REQUESTS)));
            mids.put(peer, mid);
            if (mid.slots > 0) {
                reportLoad();
            }
            peer.reply(hello, ImipPacket.of("welcome"));
        }
    }

    private void onHubMessage(ImipPeer hub, ImipPacket message) {
        if (message.is("request")) {
            ParsedRequest request = ParsedRequest.read(hub, message, timers);
            Consumer<ImipPacket> answer = request == null ? null : hub.deferReply(message, Integer.MAX_VALUE);
            if (request != null && answer != null) {
                dispatch(request, ImipPacket.of("busy"), answer.andThen(sent -> hubConnection.moveIfDrained()));
            }
        } else if (message.is("cache_clean")) {
            if (clean(hub, message)) {
                hub.reply(message, ImipPacket.of("response"));
            }
        } else if (message.is("topology") || message.is("hubs")) {
            hubConnection.setHubs(ImipPacket.words(message.get("hubs")));
        } else if (message.is("reconnect")) {
            hubConnection.moveTo(message.get("hub"));
        }
    }

    /** Sends a request to the least busy mid. A mid counts as busy until it answers, even if the caller has given up. */
    private void dispatch(ParsedRequest request, ImipPacket ifNoneIsFree, Consumer<ImipPacket> answer) {
        Map.Entry<ImipPeer, Mid> chosen = mids.entrySet().stream()
                .filter(entry -> entry.getValue().busy < entry.getValue().slots)
                .min(Comparator.comparingInt(entry -> entry.getValue().busy))
                .orElse(null);
        if (chosen == null) {
            answer.accept(ifNoneIsFree);
            return;
        }
        ImipPeer peer = chosen.getKey();
        Mid mid = chosen.getValue();
        mid.busy++;
        peer.ask(request.packet(), ParsedRequest.MAX_TIMEOUT, reply -> {
            mid.busy--;
            if (peer.isClosed() && ImipError.CONNECTION_LOST.is(reply)) {
                dispatch(request, ImipError.CONNECTION_LOST.packet("the mid died before it answered"), answer);
            } else {
                answer.accept(reply);
            }
        });
    }

    private boolean clean(ImipPeer from, ImipPacket message) {
        CleanPattern clean = CleanPattern.read(from, message);
        if (clean != null) {
            objects.clean(clean);
        }
        return clean != null;
    }

    /** Empties the cache, because cleans may have been missed between two connections. */
    private void onHubChanged() {
        objects.clean(CleanPattern.ALL);
        reportLoad();
    }

    private void reportLoad() {
        hubConnection.probe(true);
    }

    private ImipPacket loadReport() {
        ServerRoute.Load load = load();
        reportedLoad = load;
        return load.packet(settings.deployment(), settings.server());
    }

    private ServerRoute.Load load() {
        int total = mids.values().stream().mapToInt(mid -> mid.slots).sum();
        return new ServerRoute.Load(
                total - mids.values().stream().mapToInt(mid -> mid.busy).sum(), total);
    }

    private void tick() {
        hubConnection.probe(!load().equals(reportedLoad));
        timers.after(TICK, this::tick);
    }
}
