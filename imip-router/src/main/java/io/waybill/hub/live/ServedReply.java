package io.waybill.hub.live;

import io.waybill.hub.protocol.ImipPacket;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A hub's reply to a caller in this process, with what the cache knows about it. The times are in seconds.
 *
 * @param reply a response, an error or busy
 * @param digest the digest of the body
 */
public record ServedReply(ImipPacket reply, Source source, long age, long freshFor, String digest) {
    public enum Source {
        HIT,
        MISS,
        STALE
    }

    /** {@code before} is the key's cache entry before the request, and {@code after} is its entry now. */
    @SuppressWarnings("ReferenceEquality") // A hit is the very packet that was cached.
    static ServedReply of(ImipPacket reply, @Nullable CacheEntry before, @Nullable CacheEntry after, Instant now) {
        if (before != null && before.response == reply) {
            return new ServedReply(reply, Source.HIT, before.age(now), before.freshFor(now), before.digest());
        }
        CacheEntry entry = after != null && after.response.body() == reply.body() ? after : new CacheEntry(reply, now);
        return CacheEntry.saysStale(reply)
                ? new ServedReply(
                        reply, Source.STALE, (long) Math.max(reply.number("age").orElse(0), 0), 0, entry.digest())
                : new ServedReply(reply, Source.MISS, 0, new CacheEntry(reply, now).freshFor(now), entry.digest());
    }
}
