package io.waybill.hub.live;

import io.waybill.eventlog.chunks.Chunks;
import io.waybill.hub.protocol.Packet;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A response that is kept. It is fresh until its {@code cache_until}. Until its {@code stale_until} it can stand in for an
 * answer that does not come.
 */
final class CacheEntry {
    /** Only in the journal: when the response came, in seconds. */
    private static final String CAME = "waybill_came";

    final Packet response;
    private final long cameMillis;
    private final double freshUntil;
    private final double staleUntil;
    private @Nullable String digest;

    CacheEntry(Packet given, Instant now) {
        boolean journalled = given.number(CAME).isPresent();
        response = journalled ? given.without(CAME) : given;
        cameMillis = journalled ? (long) (given.number(CAME).orElseThrow() * 1000) : now.toEpochMilli();
        freshUntil = given.is("response") ? given.number("cache_until").orElse(0) : 0;
        staleUntil = given.is("response") ? given.number("stale_until").orElse(0) : 0;
    }

    /** A form that no cache keeps. */
    static Packet passing(Packet response) {
        return response.without("cache_until").without("stale_until");
    }

    /** Whether a request takes a stale answer, or a response is one. */
    static boolean saysStale(Packet packet) {
        return packet.get("stale").equals("yes");
    }

    boolean isFresh(Instant now) {
        return freshUntil > seconds(now);
    }

    boolean canStandIn(Instant now) {
        return staleUntil > seconds(now);
    }

    boolean isOfUse(Instant now) {
        return isFresh(now) || canStandIn(now);
    }

    Duration usefulFor(Instant now) {
        return Duration.ofSeconds((long) Math.max(Math.min(Math.max(freshUntil, staleUntil) - seconds(now), 1e9), 0)
                + 1);
    }

    /** In whole seconds, rounded down. */
    long freshFor(Instant now) {
        return (long) Math.max(Math.min(freshUntil - seconds(now), 1e9), 0);
    }

    /** In whole seconds. */
    long age(Instant now) {
        return Math.max(now.toEpochMilli() - cameMillis, 0) / 1000;
    }

    Packet asStale(Instant now) {
        return passing(response).with("stale", "yes").with("age", age(now));
    }

    Packet forJournal() {
        return response.with(CAME, cameMillis / 1000);
    }

    /** Of the body, in hexadecimal. */
    String digest() {
        if (digest == null) {
            digest = Chunks.hex(Chunks.name(response.body()));
        }
        return digest;
    }

    private static double seconds(Instant time) {
        return (double) time.toEpochMilli() / 1000;
    }
}
