package io.waybill.mqtt.wire;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Limits the memory that all connections together hold in large packets. A packet claims memory as its bytes arrive, so
 * announcing a length takes none. When the pool is empty, one packet at a time may exceed it, or all would deadlock.
 */
public final class PacketMemoryPool {
    private record Claim(Reservation reservation, int bytes, CompletableFuture<Void> granted) {}

    private final Deque<Claim> claims = new ArrayDeque<>();
    private long free;
    private @Nullable Reservation overdrawn;

    public final class Reservation {
        private int reservedBytes;

        private Reservation() {}

        /** Claims are granted in the order in which they are made. */
        CompletableFuture<Void> grow(int bytes) {
            Claim claim = new Claim(this, bytes, new CompletableFuture<>());
            if (equals(overdrawn)) {
                grant(claim);
            } else {
                claims.add(claim);
                grantWhatFits();
            }
            return claim.granted();
        }

        /** Frees the packet's memory, and withdraws any claim of it that still waits. */
        public void release() {
            claims.removeIf(claim -> claim.reservation().equals(this));
            free += reservedBytes;
            reservedBytes = 0;
            overdrawn = equals(overdrawn) ? null : overdrawn;
            grantWhatFits();
        }
    }

    public PacketMemoryPool(long bytes) {
        free = bytes;
    }

    Reservation open() {
        return new Reservation();
    }

    boolean isContended() {
        return !claims.isEmpty();
    }

    private void grantWhatFits() {
        while (!claims.isEmpty() && (claims.element().bytes() <= free || overdrawn == null)) {
            Claim next = claims.remove();
            overdrawn = next.bytes() <= free ? overdrawn : next.reservation();
            grant(next);
        }
    }

    private void grant(Claim claim) {
        free -= claim.bytes();
        claim.reservation().reservedBytes += claim.bytes();
        claim.granted().complete(null);
    }
}
