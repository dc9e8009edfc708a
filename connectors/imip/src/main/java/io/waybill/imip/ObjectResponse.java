package io.waybill.imip;

import io.waybill.hub.protocol.ImipPacket;
import java.time.Instant;
import java.util.Optional;

/** Holds the answer to an {@link ObjectRequest}. An answer is cached only if it has a time to be cached until. */
public final class ObjectResponse {
    final ImipPacket packet;

    ObjectResponse(ImipPacket packet) {
        this.packet = packet;
    }

    /** The bytes are not copied, here or in {@link #body()}. */
    public static ObjectResponse of(byte[] body) {
        return new ObjectResponse(ImipPacket.of("response").withBody(body));
    }

    public ObjectResponse cachedUntil(Instant time) {
        return new ObjectResponse(packet.with("cache_until", time.getEpochSecond()));
    }

    /** Until then, a cache may give this answer to callers who accept stale ones, while no fresh one can be had. */
    public ObjectResponse staleUntil(Instant time) {
        return new ObjectResponse(packet.with("stale_until", time.getEpochSecond()));
    }

    /** Sets the media type under which HTTP callers get the object. */
    public ObjectResponse withContentType(String type) {
        return new ObjectResponse(packet.with("content_type", ImipPacket.encode(type)));
    }

    /** Returns whether a cache has given this expired answer in place of a fresh one that did not come. */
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
