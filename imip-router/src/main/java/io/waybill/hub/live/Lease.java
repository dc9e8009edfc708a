package io.waybill.hub.live;

import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.Packet;
import io.waybill.hub.protocol.Peer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Knows whether all cleans from a peer have come. A probe's answer follows on the connection whatever the peer sent before
 * it, and a peer waits longer for a clean than a lease lasts. So a cache may serve while its lease holds.
 *
 * <p>On a line that watches itself, a lease that nobody uses is left to lapse, and is renewed by the next hit.
 */
final class Lease implements ReadThroughCache.Trust {
    static final Duration LENGTH = Duration.ofSeconds(3);

    /** After this much silence, a peer that should be probing or answering is dead. */
    static final Duration SILENCE = Duration.ofSeconds(10);

    private final Peer peer;
    private final Timers timers;
    private final Supplier<Packet> probes;
    private long until;
    private boolean everAnswered;
    private boolean used;
    private int unanswered;
    private long answeredAt;

    /** Those who wait for a probe that has yet to leave. */
    private List<Consumer<Boolean>> waiting = new ArrayList<>();

    Lease(Peer peer, Timers timers, Supplier<Packet> probes) {
        this.peer = peer;
        this.timers = timers;
        this.probes = probes;
        until = timers.nanos();
    }

    /** Call it each second. */
    void tick() {
        if (used || !peer.isWatched()) {
            probe();
        }
    }

    /** A peer that has never answered does not know probes, and is left alone. */
    void probe() {
        long sent = timers.nanos();
        List<Consumer<Boolean>> told = waiting;
        waiting = new ArrayList<>();
        used = false;
        answeredAt = unanswered++ == 0 ? sent : answeredAt;
        Runnable cancel = told.isEmpty() ? () -> {} : timers.after(LENGTH, () -> tell(told, false));
        peer.ask(probes.get(), SILENCE, reply -> {
            unanswered--;
            cancel.run();
            if (!reply.is("error")) {
                everAnswered = true;
                answeredAt = timers.nanos();
                until = reply.is("response") ? sent + LENGTH.toNanos() : sent;
            } else if (everAnswered && peer.isSilentFor(SILENCE)) {
                peer.close();
            }
            tell(told, reply.is("response"));
        });
    }

    /** For a connection that has just been welcomed by a hub of Waybill's, which therefore knows probes. */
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
        return peer.isWatched() && (unanswered == 0 || timers.nanos() - answeredAt < LENGTH.toNanos());
    }

    @Override
    public void renew(Consumer<Boolean> then) {
        if (waiting.isEmpty()) {
            timers.execute(this::probe);
        }
        waiting.add(then);
    }

    private static void tell(List<Consumer<Boolean>> waiters, boolean renewed) {
        List<Consumer<Boolean>> told = List.copyOf(waiters);
        waiters.clear();
        told.forEach(waiter -> waiter.accept(renewed));
    }
}
