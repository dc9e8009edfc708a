package io.waybill.hub.live;

import io.waybill.avro.imip.Field;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A parsed IMIP request. Its packet has at most one identifier and one requester, under exactly those field names. */
record ParsedRequest(ImipPacket packet, ObjectKey key, String deployment, RequestDeadline deadline) {
    static final Duration MAX_TIMEOUT = Duration.ofSeconds(30);

    private static final Set<String> IDENTIFIERS = Set.of("identifier", "object_dcmi", "user_dcl", "acl_dc");
    private static final Set<String> REQUESTERS = Set.of("requester", "requester_dcgl");

    /** Replies with an error and returns null if the request lacks its type or its identifier. */
    static @Nullable ParsedRequest read(ImipPeer from, ImipPacket packet, Timers timers) {
        return read(packet, timers, error -> from.reply(packet, error), () -> from.tellProgress(packet));
    }

    static @Nullable ParsedRequest read(
            ImipPacket packet, Timers timers, Consumer<ImipPacket> onError, Runnable onProgress) {
        Map<String, String> known = new HashMap<>(4);
        List<Field> fields = new ArrayList<>(packet.fields().size());
        for (Field field : packet.fields()) {
            String lower = field.getName().toLowerCase(Locale.ROOT);
            String name = IDENTIFIERS.contains(lower)
                    ? "identifier"
                    : REQUESTERS.contains(lower) ? "requester" : lower.equals("type") ? lower : null;
            // A second requester could make the origin answer for another user than the cache does.
            if (name == null || known.putIfAbsent(name, field.getValue()) == null) {
                fields.add(name == null ? field : new Field(name, field.getValue()));
            }
        }
        List<String> identifier = ImipPacket.words(known.getOrDefault("identifier", ""));
        String type = known.getOrDefault("type", "").toLowerCase(Locale.ROOT);
        if (identifier.isEmpty() || !(type.equals("object") || type.equals("user") || type.equals("acl"))) {
            onError.accept(
                    ImipError.BAD_REQUEST.packet("a request needs an identifier, and the type object, user or ACL"));
            return null;
        }
        double seconds = packet.number("timeout").orElse(0);
        long nanos = seconds > 0 ? Math.min((long) (seconds * 1e9), MAX_TIMEOUT.toNanos()) : MAX_TIMEOUT.toNanos();
        return new ParsedRequest(
                new ImipPacket(packet.type(), packet.yourRef(), packet.myRef(), fields, packet.body()),
                new ObjectKey(
                        type,
                        String.join(" ", identifier),
                        String.join(" ", ImipPacket.words(known.getOrDefault("requester", "")))),
                identifier.get(0),
                new RequestDeadline(timers, Duration.ofNanos(nanos), onProgress));
    }
}
