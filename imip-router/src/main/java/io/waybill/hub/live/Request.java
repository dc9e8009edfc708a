package io.waybill.hub.live;

import io.waybill.avro.imip.Field;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.Failure;
import io.waybill.hub.protocol.Packet;
import io.waybill.hub.protocol.Peer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A request that has been understood. Its packet has the identifier and the requester once each, under those names. */
record Request(Packet packet, ObjectKey key, String deployment, Deadline deadline) {
    static final Duration LONGEST = Duration.ofSeconds(30);

    private static final Set<String> IDENTIFIERS = Set.of("identifier", "object_dcmi", "user_dcl", "acl_dc");
    private static final Set<String> REQUESTERS = Set.of("requester", "requester_dcgl");

    /** Returns null, after an error to the peer, if it lacks its type or its identifier. */
    static @Nullable Request read(Peer from, Packet packet, Timers timers) {
        return read(packet, timers, error -> from.reply(packet, error), () -> from.tellProgress(packet));
    }

    static @Nullable Request read(Packet packet, Timers timers, Consumer<Packet> onError, Runnable onProgress) {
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
        List<String> identifier = Packet.words(known.getOrDefault("identifier", ""));
        String type = known.getOrDefault("type", "").toLowerCase(Locale.ROOT);
        if (identifier.isEmpty() || !(type.equals("object") || type.equals("user") || type.equals("acl"))) {
            onError.accept(
                    Failure.BAD_REQUEST.packet("a request needs an identifier, and the type object, user or ACL"));
            return null;
        }
        double seconds = packet.number("timeout").orElse(0);
        long nanos = seconds > 0 ? Math.min((long) (seconds * 1e9), LONGEST.toNanos()) : LONGEST.toNanos();
        return new Request(
                new Packet(packet.type(), packet.yourRef(), packet.myRef(), fields, packet.body()),
                new ObjectKey(
                        type,
                        String.join(" ", identifier),
                        String.join(" ", Packet.words(known.getOrDefault("requester", "")))),
                identifier.get(0),
                new Deadline(timers, Duration.ofNanos(nanos), onProgress));
    }
}
