package io.waybill.imip;

import io.waybill.hub.protocol.Packet;
import java.time.Instant;
import java.util.Optional;

/** An answer. Without a time to cache it until, it is not cached. */
public final class ObjectResponse {
    final Packet packet;

    ObjectResponse(Packet packet) {
        this.packet = packet;
    }

    /** The bytes are not copied, here or in {@link #body()}. */
    public static ObjectResponse of(byte[] body) {
        return new ObjectResponse(Packet.of("response").withBody(body));
    }

    public ObjectResponse cachedUntil(Instant time) {
        return new ObjectResponse(packet.with("cache_until", time.getEpochSecond()));
    }

    /** Until then, a cache may give it to those who take stale answers, while no fresh one can be had. */
    public ObjectResponse staleUntil(Instant time) {
        return new ObjectResponse(packet.with("stale_until", time.getEpochSecond()));
    }

    /** The media type under which HTTP callers get it. */
    public ObjectResponse withContentType(String type) {
        return new ObjectResponse(packet.with("content_type", Packet.encode(type)));
    }

    /** Whether a cache has given it in place of an answer that did not come. */
    public boolean isStale() {
        return packet.get("stale").equals("yes");
    }

    public byte[] body() {
        return packet.body();
    }

    public Optional<Instant> cacheUntil() {
        return packet.number("cache_until").stream()
                .mapToObj(seconds -> Instant.ofEpochSecond((long) Math.max(0, Math.min(seconds, 1e12))))
                .findFirst();
    }
}
