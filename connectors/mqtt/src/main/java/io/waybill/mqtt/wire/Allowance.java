package io.waybill.mqtt.wire;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;

/** The memory that all connections together may hold in large packets. They get their share in the order in which they ask. */
public final class Allowance {
    private record Claim(int bytes, CompletableFuture<Void> granted) {}

    private final Deque<Claim> claims = new ArrayDeque<>();
    private long free;

    public Allowance(long bytes) {
        free = bytes;
    }

    /** Cancel the future to withdraw a claim that has not been granted. */
    CompletableFuture<Void> claim(int bytes) {
        Claim claim = new Claim(bytes, new CompletableFuture<>());
        claims.add(claim);
        release(0);
        return claim.granted();
    }

    void release(int bytes) {
        free += bytes;
        while (!claims.isEmpty()
                && (claims.element().granted().isDone() || claims.element().bytes() <= free)) {
            Claim next = claims.remove();
            if (!next.granted().isDone()) {
                free -= next.bytes();
                next.granted().complete(null);
            }
        }
    }
}
