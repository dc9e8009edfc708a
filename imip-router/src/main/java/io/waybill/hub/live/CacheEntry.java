package io.waybill.hub.live;

import io.waybill.eventlog.chunks.Chunks;
import io.waybill.hub.protocol.ImipPacket;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A cached response. The entry is fresh until its {@code cache_until}. Until its {@code stale_until}, it can be served
 * as a stale fallback when no fresh answer comes.
 */
final class CacheEntry {
    /** This field exists only in the journal, and holds the time at which the response arrived, in seconds. */
    private static final String RECEIVED_FIELD = "waybill_came";

    final ImipPacket response;
    private final long receivedMillis;
    private final double freshUntil;
    private final double staleUntil;
    private @Nullable String digest;

    CacheEntry(ImipPacket given, Instant now) {
        boolean journalled = given.number(RECEIVED_FIELD).isPresent();
        response = journalled ? given.without(RECEIVED_FIELD) : given;
        receivedMillis = journalled ? (long) (given.number(RECEIVED_FIELD).orElseThrow() * 1000) : now.toEpochMilli();
        freshUntil = given.is("response") ? given.number("cache_until").orElse(0) : 0;
        staleUntil = given.is("response") ? given.number("stale_until").orElse(0) : 0;
    }

    /** Returns the response without its expiry times, so that no cache keeps it. */
    static ImipPacket uncacheable(ImipPacket response) {
        return response.without("cache_until").without("stale_until");
    }

    /** Returns whether a request accepts a stale answer, or a response is stale. */
    static boolean saysStale(ImipPacket packet) {
        return packet.get("stale").equals("yes");
    }

    boolean isFresh(Instant now) {
        return freshUntil > seconds(now);
    }

    boolean canServeStale(Instant now) {
        return staleUntil > seconds(now);
    }

    boolean isUsable(Instant now) {
        return isFresh(now) || canServeStale(now);
    }

    Duration usefulFor(Instant now) {
        return Duration.ofSeconds((long) Math.max(Math.min(Math.max(freshUntil, staleUntil) - seconds(now), 1e9), 0)
                + 1);
    }

    /** Returns how long the entry stays fresh, in whole seconds, rounded down. */
    long freshFor(Instant now) {
        return (long) Math.max(Math.min(freshUntil - seconds(now), 1e9), 0);
    }

    /** Returns the time since the response arrived, in whole seconds. */
    long age(Instant now) {
        return Math.max(now.toEpochMilli() - receivedMillis, 0) / 1000;
    }

    ImipPacket asStale(Instant now) {
        return uncacheable(response).with("stale", "yes").with("age", age(now));
    }

    ImipPacket forJournal() {
        return response.with(RECEIVED_FIELD, receivedMillis / 1000);
    }

    String digest() {
        if (digest == null) {
            digest = Chunks.hex(Chunks.refOf(response.body()));
        }
        return digest;
    }

    private static double seconds(Instant time) {
        return (double) time.toEpochMilli() / 1000;
    }
}
