package io.waybill.hub;

import io.waybill.eventlog.Timers;
import java.time.Duration;

/**
 * Knows whether all cleans from a peer have come. A probe's answer follows on the connection whatever the peer sent
 * before it, and a peer waits longer for a clean than a lease lasts. So a cache may serve while its lease holds.
 */
final class Lease {
    static final Duration LENGTH = Duration.ofSeconds(3);
    /** After this much silence, a peer that should be probing or answering is dead. */
    static final Duration SILENCE = Duration.ofSeconds(10);

    private final Peer peer;
    private final Timers timers;
    private long until;
    private boolean everAnswered;

    Lease(Peer peer, Timers timers) {
        this.peer = peer;
        this.timers = timers;
        until = timers.nanos();
    }

    /** A peer that has never answered does not know probes, and is left alone. */
    void probe(Packet probe) {
        long sent = timers.nanos();
        peer.ask(probe, SILENCE, reply -> {
            if (!reply.is("error")) {
                everAnswered = true;
                until = reply.is("response") ? sent + LENGTH.toNanos() : sent;
            } else if (everAnswered && Failure.TIMEOUT.is(reply)) {
                peer.close();
            }
        });
    }

    /** For a connection that has just been welcomed. */
    void grant() {
        until = timers.nanos() + LENGTH.toNanos() / 2;
    }

    boolean holds() {
        return until - timers.nanos() > 0;
    }
}
