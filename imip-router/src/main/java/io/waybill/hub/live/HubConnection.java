package io.waybill.hub.live;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.HelloMessages;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps a mux connected to one hub: chooses the hub, moves to another when told, and queues requests in between. */
final class HubConnection implements ReadThroughCache.Coherence {
    private static final Duration RETRY_DELAY = Duration.ofMillis(500);
    private static final int MAX_HUBS = 256;

    private record QueuedRequest(ImipPacket packet, RequestDeadline deadline, Consumer<ImipPacket> onReply) {}

    private final Mux.Settings settings;
    private final Timers timers;
    private final Mux.Host host;
    private final Supplier<ImipPacket> loads;
    private final Runnable onWelcome;
    /** Maps each request that waits for a connection to the action that cancels its timeout. */
    private final Map<QueuedRequest, Runnable> queued = new LinkedHashMap<>();

    private List<String> hubs;
    private @Nullable ImipPeer hub;
    /** The lease is null until the hub has said welcome. */
    private @Nullable CacheLease lease;

    private @Nullable String movingTo;
    private int outstanding;
    private boolean unreachable;

    HubConnection(
            Mux.Settings settings,
            List<String> savedHubs,
            Timers timers,
            Mux.Host host,
            Supplier<ImipPacket> loads,
            Runnable onWelcome) {
        this.loads = loads;
        this.settings = settings;
        this.timers = timers;
        this.host = host;
        this.onWelcome = onWelcome;
        hubs = savedHubs;
    }

    boolean isHub(ImipPeer peer) {
        return peer == hub;
    }

    @Override
    public boolean holds() {
        return lease != null && lease.holds();
    }

    @Override
    public boolean isRenewable() {
        return lease != null && lease.isRenewable();
    }

    @Override
    public void renew(Consumer<Boolean> then) {
        requireNonNull(lease).renew(then);
    }

    void connect() {
        boolean moved = movingTo != null;
        Iterator<String> choices = Stream.of(Stream.ofNullable(movingTo), Stream.of(settings.hub()), hubs.stream())
                .flatMap(some -> some)
                .distinct()
                .toList()
                .iterator();
        movingTo = null;
        tryNext(choices, moved);
    }

    /** Sends a request, or queues it while the mux is between hubs. It fails at once only if no hub could be reached. */
    void ask(ImipPacket packet, RequestDeadline deadline, Consumer<ImipPacket> onReply) {
        Duration left = deadline.left();
        ImipPeer peer = hub;
        if (peer != null && lease != null && movingTo == null) {
            outstanding++;
            peer.ask(packet, left, deadline::noteProgress, reply -> {
                outstanding--;
                if (peer.isClosed() && ImipError.CONNECTION_LOST.is(reply)) {
                    ask(packet, deadline, onReply);
                } else {
                    onReply.accept(reply);
                    moveIfDrained();
                }
            });
        } else if (deadline.extendForReconnect()) {
            timers.after(RETRY_DELAY, () -> ask(packet, deadline, onReply));
        } else if (unreachable) {
            onReply.accept(ImipError.CONNECTION_LOST.packet("this mux cannot reach any hub"));
        } else {
            QueuedRequest waiting = new QueuedRequest(packet, deadline, onReply);
            queued.put(waiting, timers.after(left, () -> {
                queued.remove(waiting);
                onReply.accept(ImipError.TIMEOUT.packet("this mux was between hubs"));
            }));
        }
    }

    /** Renews the lease with a probe that carries the mux's load. A changed load is always sent at once. */
    void probe(boolean loadChanged) {
        if (lease != null && loadChanged) {
            lease.probe();
        } else if (lease != null) {
            lease.tick();
        }
    }

    void setHubs(List<String> announced) {
        List<String> some = announced.stream().limit(MAX_HUBS).toList();
        if (!some.equals(hubs)) {
            hubs = some;
            host.saveHubs(some);
        }
    }

    void moveTo(String other) {
        if (other.equals(settings.hub()) || hubs.contains(other)) {
            movingTo = other;
            moveIfDrained();
        } else {
            host.onProblem("Not moving to " + other + ", which is in no list of hubs");
        }
    }

    void moveIfDrained() {
        if (movingTo != null && hub != null && outstanding == 0 && !hub.isOwed()) {
            hub.close();
        }
    }

    void onClosed(ImipPeer peer) {
        if (peer == hub) {
            boolean welcomed = lease != null;
            hub = null;
            lease = null;
            if (welcomed) {
                timers.after(Duration.ZERO, this::connect);
            }
        }
    }

    private void tryNext(Iterator<String> choices, boolean moved) {
        if (!choices.hasNext()) {
            if (!unreachable) {
                host.onProblem("Cannot reach the hub " + settings.hub() + " or any other; still trying");
            }
            unreachable = true;
            flushQueue();
            timers.after(RETRY_DELAY, this::connect);
            return;
        }
        String address = choices.next();
        host.dial(address, peer -> {
            if (peer == null) {
                tryNext(choices, moved);
            } else {
                greet(peer, address, moved, () -> tryNext(choices, moved));
            }
        });
    }

    private void greet(ImipPeer peer, String address, boolean moved, Runnable otherwise) {
        hub = peer;
        ImipPacket hello = HelloMessages.of(
                "hello_mux",
                timers,
                "deployment",
                settings.deployment(),
                "customers",
                settings.customers(),
                "server",
                settings.server(),
                "caches",
                "yes");
        peer.ask(moved ? hello.with("moved", "yes") : hello, HelloMessages.TIMEOUT, reply -> {
            if (reply.is("welcome")) {
                lease = new CacheLease(peer, timers, loads);
                unreachable = false;
                onWelcome.run();
                flushQueue();
                host.onConnected(address);
            } else {
                if (!unreachable) {
                    host.onProblem("The hub " + address + " says: " + reply.get("message"));
                }
                peer.close();
                otherwise.run();
            }
        });
    }

    private void flushQueue() {
        Map<QueuedRequest, Runnable> waited = new LinkedHashMap<>(queued);
        queued.clear();
        waited.forEach((waiting, cancelTimer) -> {
            cancelTimer.run();
            ask(waiting.packet(), waiting.deadline(), waiting.onReply());
        });
    }
}
