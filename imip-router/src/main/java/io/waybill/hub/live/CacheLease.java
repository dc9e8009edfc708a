package io.waybill.hub.live;

import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Tells whether all cleans (invalidations) from a peer have arrived. The answer to a probe follows whatever the peer
 * sent before it, and a peer waits longer for a clean than a lease lasts. So a cache may serve while its lease holds.
 *
 * <p>On a connection with its own keepalive, an unused lease is left to lapse, and the next cache hit renews it.
 */
final class CacheLease implements ReadThroughCache.Coherence {
    static final Duration LENGTH = Duration.ofSeconds(3);

    /** After this much silence, a peer that should be probing or answering is dead. */
    static final Duration SILENCE_TIMEOUT = Duration.ofSeconds(10);

    private final ImipPeer peer;
    private final Timers timers;
    private final Supplier<ImipPacket> probes;
    private long until;
    private boolean everAnswered;
    private boolean used;
    private int unanswered;
    private long answeredAt;

    /** The callbacks that wait for the result of a probe that has not been sent yet. */
    private List<Consumer<Boolean>> waiting = new ArrayList<>();

    CacheLease(ImipPeer peer, Timers timers, Supplier<ImipPacket> probes) {
        this.peer = peer;
        this.timers = timers;
        this.probes = probes;
        until = timers.nanos();
    }

    /** Probes the peer if that is needed. Call this every second. */
    void tick() {
        if (used || !peer.isConduit()) {
            probe();
        }
    }

    /** Sends a probe. A silent peer is disconnected, unless it has never answered one and so does not support probes. */
    void probe() {
        long sent = timers.nanos();
        List<Consumer<Boolean>> waitersToNotify = waiting;
        waiting = new ArrayList<>();
        used = false;
        answeredAt = unanswered++ == 0 ? sent : answeredAt;
        Runnable cancel = waitersToNotify.isEmpty()
                ? () -> {}
                : timers.after(LENGTH, () -> notifyWaiters(waitersToNotify, false));
        peer.ask(probes.get(), SILENCE_TIMEOUT, reply -> {
            unanswered--;
            cancel.run();
            if (!reply.is("error")) {
                everAnswered = true;
                answeredAt = timers.nanos();
                until = reply.is("response") ? sent + LENGTH.toNanos() : sent;
            } else if (everAnswered && peer.isSilentFor(SILENCE_TIMEOUT)) {
                peer.close();
            }
            notifyWaiters(waitersToNotify, reply.is("response"));
        });
    }

    /** Starts the lease without a probe, for a connection just set up with a Waybill hub, which supports probes. */
    void grant() {
        until = timers.nanos() + LENGTH.toNanos() / 2;
        everAnswered = true;
    }

    @Override
    public boolean holds() {
        used = true;
        return until - timers.nanos() > 0;
    }

    @Override
    public boolean isRenewable() {
        return peer.isConduit() && (unanswered == 0 || timers.nanos() - answeredAt < LENGTH.toNanos());
    }

    @Override
    public void renew(Consumer<Boolean> then) {
        if (waiting.isEmpty()) {
            timers.execute(this::probe);
        }
        waiting.add(then);
    }

    private static void notifyWaiters(List<Consumer<Boolean>> waiters, boolean renewed) {
        List<Consumer<Boolean>> waitersToNotify = List.copyOf(waiters);
        waiters.clear();
        waitersToNotify.forEach(waiter -> waiter.accept(renewed));
    }
}
