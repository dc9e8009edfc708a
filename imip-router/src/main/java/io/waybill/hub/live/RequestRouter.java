package io.waybill.hub.live;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Routes a request to the least loaded server of its deployment. If all are busy, it backs off and tries them again. */
final class RequestRouter {
    private static final Backoff BACKOFF = Backoff.ofMillis(10, 500);
    /** How long a deployment may be without a route while its mux moves between hubs. */
    private static final Duration MOVE = Duration.ofSeconds(2);

    private static final Comparator<ServerRoute> PREFERENCE = Comparator.comparingDouble(ServerRoute::utilisation)
            .thenComparing(server -> !server.local)
            .thenComparingInt(server -> server.outstanding);

    private final Timers timers;
    private final Map<String, List<ServerRoute>> routes = new TreeMap<>();
    private final Set<String> moving = new HashSet<>();
    /** Holds each deployment's paused attempts, oldest first, each with the action that cancels its pause. */
    private final Map<String, Map<Attempt, Runnable>> pausing = new HashMap<>();

    RequestRouter(Timers timers) {
        this.timers = timers;
    }

    List<ServerRoute> serversOf(String deployment) {
        return routes.getOrDefault(deployment, List.of());
    }

    List<ServerRoute> all() {
        return routes.values().stream().flatMap(List::stream).toList();
    }

    void add(ServerRoute server) {
        routes.computeIfAbsent(server.deployment, absent -> new ArrayList<>()).add(server);
    }

    void remove(ServerRoute server) {
        routes.computeIfPresent(
                server.deployment,
                (deployment, servers) -> servers.remove(server) && servers.isEmpty() ? null : servers);
        if (server.draining && moving.add(server.deployment)) {
            timers.after(MOVE, () -> moving.remove(server.deployment));
        }
    }

    /** A request from another hub goes only to this hub's own servers, and {@code busy} goes back to that hub. */
    void route(ParsedRequest request, boolean fromHub, BiConsumer<@Nullable ServerRoute, ImipPacket> onReply) {
        new Attempt(request, fromHub, onReply).next();
    }

    private void wakeOne(String deployment) {
        Map<Attempt, Runnable> paused = pausing.get(deployment);
        if (paused != null) {
            paused.keySet().iterator().next().resume();
        }
    }

    private final class Attempt {
        private final ParsedRequest request;
        private final boolean fromHub;
        private final BiConsumer<@Nullable ServerRoute, ImipPacket> onReply;
        private final Set<ImipPeer> tried = new HashSet<>(2);
        private int pauses;

        Attempt(ParsedRequest request, boolean fromHub, BiConsumer<@Nullable ServerRoute, ImipPacket> onReply) {
            this.request = request;
            this.fromHub = fromHub;
            this.onReply = onReply;
        }

        void next() {
            List<ServerRoute> servers = serversOf(request.deployment());
            ServerRoute best = servers.stream()
                    .filter(server -> (server.local || !fromHub) && !server.draining && !tried.contains(server.peer))
                    .min(PREFERENCE)
                    .orElse(null);
            if (request.deadline().left().isZero()) {
                onReply.accept(
                        null, ImipError.TIMEOUT.packet("every server of " + request.deployment() + " stayed busy"));
            } else if (best != null) {
                send(best);
            } else if (servers.isEmpty() && request.deadline().extendForReconnect()) {
                pause();
            } else if (fromHub) {
                onReply.accept(null, ImipPacket.of("busy"));
            } else if (servers.stream().allMatch(ServerRoute::hasNoMids) && !moving.contains(request.deployment())) {
                onReply.accept(
                        null,
                        ImipError.NO_SERVER.packet("the deployment " + request.deployment() + " has no "
                                + (servers.isEmpty() ? "server" : "mid")));
            } else {
                pause();
            }
        }

        private void pause() {
            pausing.computeIfAbsent(request.deployment(), absent -> new LinkedHashMap<>())
                    .put(
                            this,
                            timers.after(
                                    Collections.min(List.of(
                                            BACKOFF.pause(pauses++),
                                            request.deadline().left())),
                                    this::resume));
        }

        void resume() {
            Map<Attempt, Runnable> paused = requireNonNull(pausing.get(request.deployment()));
            requireNonNull(paused.remove(this)).run();
            if (paused.isEmpty()) {
                pausing.remove(request.deployment());
            }
            tried.clear();
            next();
        }

        private void send(ServerRoute server) {
            server.outstanding++;
            server.peer.ask(request.packet(), request.deadline().left(), request.deadline()::noteProgress, reply -> {
                server.outstanding--;
                if (reply.is("busy") || (server.peer.isClosed() && ImipError.CONNECTION_LOST.is(reply))) {
                    tried.add(server.peer);
                    next();
                } else {
                    onReply.accept(server, reply);
                    wakeOne(request.deployment());
                }
            });
        }
    }
}
