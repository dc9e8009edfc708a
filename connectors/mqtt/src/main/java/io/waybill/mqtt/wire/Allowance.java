package io.waybill.mqtt.wire;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The memory that all connections together may hold in large packets. A packet claims it as its bytes arrive, so announcing one
 * takes none. When it is used up, one packet at a time may go on beyond it, or all of them would wait for each other.
 */
public final class Allowance {
    private record Claim(Share share, int bytes, CompletableFuture<Void> granted) {}

    private final Deque<Claim> claims = new ArrayDeque<>();
    private long free;
    private @Nullable Share overdrawn;

    /** What one packet holds. */
    public final class Share {
        private int held;

        private Share() {}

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

        /** It also withdraws a claim that waits. */
        public void release() {
            claims.removeIf(claim -> claim.share().equals(this));
            free += held;
            held = 0;
            overdrawn = equals(overdrawn) ? null : overdrawn;
            grantWhatFits();
        }
    }

    public Allowance(long bytes) {
        free = bytes;
    }

    Share open() {
        return new Share();
    }

    boolean isContended() {
        return !claims.isEmpty();
    }

    private void grantWhatFits() {
        while (!claims.isEmpty() && (claims.element().bytes() <= free || overdrawn == null)) {
            Claim next = claims.remove();
            overdrawn = next.bytes() <= free ? overdrawn : next.share();
            grant(next);
        }
    }

    private void grant(Claim claim) {
        free -= claim.bytes();
        claim.share().held += claim.bytes();
        claim.granted().complete(null);
    }
}
