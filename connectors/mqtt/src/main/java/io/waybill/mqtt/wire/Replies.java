package io.waybill.mqtt.wire;

import io.netty.handler.codec.mqtt.MqttConnAckMessage;
import io.netty.handler.codec.mqtt.MqttConnAckVariableHeader;
import io.netty.handler.codec.mqtt.MqttConnectReturnCode;
import io.netty.handler.codec.mqtt.MqttFixedHeader;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageIdVariableHeader;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubAckMessage;
import io.netty.handler.codec.mqtt.MqttSubAckPayload;
import io.netty.handler.codec.mqtt.MqttUnsubAckMessage;
import io.netty.handler.codec.mqtt.MqttUnsubAckPayload;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The packets that a server sends besides PUBLISH, as one client can take them. */
public record Replies(boolean five, boolean wantsWords, long maxPacketBytes) {
    private static final int MAX_WORDS = 300;

    /** Room for all that stands beside the words. */
    private static final int FRAME_BYTES = 16;

    /** For a client that has not said what it can take. */
    public static Replies toStranger(boolean five) {
        return new Replies(five, true, Long.MAX_VALUE);
    }

    public MqttMessage welcome(boolean resumed, Props properties) {
        return connAck(MqttConnectReturnCode.CONNECTION_ACCEPTED, resumed, properties);
    }

    /** Null if the client's version has no code for it. */
    public @Nullable MqttMessage refusal(Objection why) {
        MqttConnectReturnCode code = five
                ? MqttConnectReturnCode.valueOf(codeOf(why.reason(), MqttMessageType.CONNACK))
                : why.reason().legacyRefusal();
        return code == null ? null : connAck(code, false, words(why));
    }

    /** Null in MQTT 3, where a server just hangs up. */
    public @Nullable MqttMessage disconnect(Objection why) {
        return five
                ? new MqttMessage(
                        header(MqttMessageType.DISCONNECT),
                        new MqttReasonCodeAndPropertiesVariableHeader(
                                codeOf(why.reason(), MqttMessageType.DISCONNECT),
                                words(why).all()))
                : null;
    }

    /** A PUBACK, PUBREC, PUBREL or PUBCOMP that says yes. */
    public static MqttMessage step(MqttMessageType type, int packetId) {
        return new MqttMessage(header(type), MqttMessageIdVariableHeader.from(packetId));
    }

    /** The PUBREL for a PUBREC whose packet id is not in use. It lets the client forget that id. */
    public MqttMessage releaseUnknown(int packetId) {
        return five
                ? new MqttMessage(
                        header(MqttMessageType.PUBREL),
                        new MqttPubReplyMessageVariableHeader(
                                packetId, Reason.PACKET_ID_NOT_FOUND.code(), MqttProperties.NO_PROPERTIES))
                : step(MqttMessageType.PUBREL, packetId);
    }

    /** A PUBACK or PUBREC that says no. MQTT 3 has none, and an acknowledgement would be a lie, so there this throws. */
    public MqttMessage decline(MqttMessageType type, int packetId, Objection why) {
        if (!five || !why.reason().fits(type)) {
            throw why;
        }
        return new MqttMessage(
                header(type),
                new MqttPubReplyMessageVariableHeader(
                        packetId, why.reason().code(), (wantsWords ? words(why) : new Props()).all()));
    }

    /** The code in a SUBACK for a filter that is refused. */
    public int subscriptionCode(Reason reason) {
        return Byte.toUnsignedInt(five ? codeOf(reason, MqttMessageType.SUBACK) : Reason.UNSPECIFIED.code());
    }

    public static MqttMessage subAck(int packetId, List<Integer> codes) {
        return new MqttSubAckMessage(
                header(MqttMessageType.SUBACK),
                MqttMessageIdVariableHeader.from(packetId),
                new MqttSubAckPayload(codes));
    }

    public MqttMessage unsubAck(int packetId, List<Reason> reasons) {
        return new MqttUnsubAckMessage(
                header(MqttMessageType.UNSUBACK),
                MqttMessageIdVariableHeader.from(packetId),
                new MqttUnsubAckPayload(
                        five
                                ? reasons.stream()
                                        .map(reason ->
                                                (short) Byte.toUnsignedInt(codeOf(reason, MqttMessageType.UNSUBACK)))
                                        .toList()
                                : List.of()));
    }

    private Props words(Objection why) {
        String words = String.valueOf(why.getMessage())
                .codePoints()
                .filter(point -> !Character.isISOControl(point))
                .limit(MAX_WORDS)
                .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                .toString();
        return new Props()
                .with(MqttProperties.REASON_STRING, Props.sizeOf(words) + FRAME_BYTES <= maxPacketBytes ? words : null);
    }

    private static MqttMessage connAck(MqttConnectReturnCode code, boolean resumed, Props properties) {
        return new MqttConnAckMessage(
                header(MqttMessageType.CONNACK), new MqttConnAckVariableHeader(code, resumed, properties.all()));
    }

    private static byte codeOf(Reason reason, MqttMessageType type) {
        return (reason.fits(type) ? reason : Reason.UNSPECIFIED).code();
    }

    private static MqttFixedHeader header(MqttMessageType type) {
        return new MqttFixedHeader(
                type, false, type == MqttMessageType.PUBREL ? MqttQoS.AT_LEAST_ONCE : MqttQoS.AT_MOST_ONCE, false, 0);
    }
}
