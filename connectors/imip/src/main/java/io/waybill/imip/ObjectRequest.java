package io.waybill.imip;

import io.waybill.hub.protocol.ImipPacket;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;

/** Asks for an object, a user or an ACL. The identifier's first word is the deployment that has it. */
public final class ObjectRequest {
    final ImipPacket packet;

    ObjectRequest(ImipPacket packet) {
        this.packet = packet;
    }

    /** The type is {@code object}, {@code user} or {@code ACL}. */
    public static ObjectRequest of(String type, String identifier) {
        return new ObjectRequest(ImipPacket.of("request")).with("type", type).with("identifier", identifier);
    }

    public ObjectRequest forRequester(String requester) {
        return with("requester", requester);
    }

    /** Sets the timeout. The default is 30 seconds, which is also the most. */
    public ObjectRequest within(Duration timeout) {
        return with("timeout", String.valueOf(Math.max(timeout.plusMillis(999).toSeconds(), 1)));
    }

    /** An expired answer will do, if its server has allowed that and no fresh one comes within a second. */
    public ObjectRequest takingStale() {
        return with("stale", "yes");
    }

    /** Returns every field, with its name in lower case. */
    public Map<String, String> fields() {
        Map<String, String> fields = new LinkedHashMap<>();
        packet.fields()
                .forEach(field -> fields.putIfAbsent(
                        ImipPacket.decode(field.getName()).toLowerCase(Locale.ROOT),
                        ImipPacket.decode(field.getValue())));
        return fields;
    }

    public String identifier() {
        return ImipPacket.decode(packet.get("identifier"));
    }

    /** Returns the empty string if the request names no requester. */
    public String requester() {
        return ImipPacket.decode(packet.get("requester"));
    }

    private ObjectRequest with(String name, String value) {
        return new ObjectRequest(packet.with(name, ImipPacket.encode(value)));
    }
}
