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

/** Builds the packets other than PUBLISH that the server sends, within one client's protocol version and size limit. */
public record ReplyPackets(boolean five, boolean wantsReasonString, long maxPacketBytes) {
    private static final int MAX_REASON_CHARS = 300;

    /** This many bytes of a packet are reserved for everything but the reason string. */
    private static final int FRAME_BYTES = 16;

    /** Returns the builder for a client whose CONNECT has not been read, and whose limits are therefore unknown. */
    public static ReplyPackets beforeConnect(boolean five) {
        return new ReplyPackets(five, true, Long.MAX_VALUE);
    }

    public MqttMessage accept(boolean resumed, PacketProperties properties) {
        return connAck(MqttConnectReturnCode.CONNECTION_ACCEPTED, resumed, properties);
    }

    /** Builds a CONNACK that refuses the client, or returns null if the client's version has no code for the reason. */
    public @Nullable MqttMessage refusal(ReasonCodeException why) {
        MqttConnectReturnCode code = five
                ? MqttConnectReturnCode.valueOf(codeOf(why.reason(), MqttMessageType.CONNACK))
                : why.reason().legacyRefusal();
        return code == null ? null : connAck(code, false, reasonString(why));
    }

    /** Builds a DISCONNECT, or returns null in MQTT 3, where a server just closes the socket. */
    public @Nullable MqttMessage disconnect(ReasonCodeException why) {
        return five
                ? new MqttMessage(
                        header(MqttMessageType.DISCONNECT),
                        new MqttReasonCodeAndPropertiesVariableHeader(
                                codeOf(why.reason(), MqttMessageType.DISCONNECT),
                                reasonString(why).all()))
                : null;
    }

    /** Builds a PUBACK, PUBREC, PUBREL or PUBCOMP that reports success. */
    public static MqttMessage ack(MqttMessageType type, int packetId) {
        return new MqttMessage(header(type), MqttMessageIdVariableHeader.from(packetId));
    }

    /** Builds the PUBREL for a PUBREC whose packet id is not in use, which lets the client forget that id. */
    public MqttMessage releaseUnknown(int packetId) {
        return five
                ? new MqttMessage(
                        header(MqttMessageType.PUBREL),
                        new MqttPubReplyMessageVariableHeader(
                                packetId, ReasonCode.PACKET_ID_NOT_FOUND.code(), MqttProperties.NO_PROPERTIES))
                : ack(MqttMessageType.PUBREL, packetId);
    }

    /** Builds a PUBACK or PUBREC that refuses a message. MQTT 3 has none, and must not acknowledge it, so there this throws. */
    public MqttMessage decline(MqttMessageType type, int packetId, ReasonCodeException why) {
        if (!five || !why.reason().fits(type)) {
            throw why;
        }
        return new MqttMessage(
                header(type),
                new MqttPubReplyMessageVariableHeader(
                        packetId,
                        why.reason().code(),
                        (wantsReasonString ? reasonString(why) : new PacketProperties()).all()));
    }

    /** Returns the code in a SUBACK for a filter that is refused. */
    public int subscriptionCode(ReasonCode reason) {
        return Byte.toUnsignedInt(five ? codeOf(reason, MqttMessageType.SUBACK) : ReasonCode.UNSPECIFIED.code());
    }

    public static MqttMessage subAck(int packetId, List<Integer> codes) {
        return new MqttSubAckMessage(
                header(MqttMessageType.SUBACK),
                MqttMessageIdVariableHeader.from(packetId),
                new MqttSubAckPayload(codes));
    }

    public MqttMessage unsubAck(int packetId, List<ReasonCode> reasons) {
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

    private PacketProperties reasonString(ReasonCodeException why) {
        String text = String.valueOf(why.getMessage())
                .codePoints()
                .filter(point -> !Character.isISOControl(point))
                .limit(MAX_REASON_CHARS)
                .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                .toString();
        return new PacketProperties()
                .with(
                        MqttProperties.REASON_STRING,
                        PacketProperties.sizeOf(text) + FRAME_BYTES <= maxPacketBytes ? text : null);
    }

    private static MqttMessage connAck(MqttConnectReturnCode code, boolean resumed, PacketProperties properties) {
        return new MqttConnAckMessage(
                header(MqttMessageType.CONNACK), new MqttConnAckVariableHeader(code, resumed, properties.all()));
    }

    private static byte codeOf(ReasonCode reason, MqttMessageType type) {
        return (reason.fits(type) ? reason : ReasonCode.UNSPECIFIED).code();
    }

    private static MqttFixedHeader header(MqttMessageType type) {
        return new MqttFixedHeader(
                type, false, type == MqttMessageType.PUBREL ? MqttQoS.AT_LEAST_ONCE : MqttQoS.AT_MOST_ONCE, false, 0);
    }
}
