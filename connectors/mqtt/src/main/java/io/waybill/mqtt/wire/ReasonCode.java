package io.waybill.mqtt.wire;

import io.netty.handler.codec.mqtt.MqttConnectReturnCode;
import io.netty.handler.codec.mqtt.MqttMessageType;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Lists the reason codes of MQTT 5 that this server sends. */
public enum ReasonCode {
    SUCCESS(0x00),
    NO_SUBSCRIPTION_EXISTED(0x11),
    UNSPECIFIED(0x80),
    MALFORMED_PACKET(0x81),
    PROTOCOL_ERROR(0x82),
    NOT_ACCEPTED(0x83),
    UNSUPPORTED_VERSION(0x84),
    BAD_CLIENT_ID(0x85),
    BAD_PASSWORD(0x86),
    NOT_AUTHORIZED(0x87),
    SERVER_UNAVAILABLE(0x88),
    SERVER_BUSY(0x89),
    SHUTTING_DOWN(0x8B),
    BAD_AUTHENTICATION_METHOD(0x8C),
    KEEP_ALIVE_TIMEOUT(0x8D),
    SESSION_TAKEN_OVER(0x8E),
    BAD_FILTER(0x8F),
    BAD_TOPIC(0x90),
    PACKET_ID_NOT_FOUND(0x92),
    RECEIVE_MAXIMUM_EXCEEDED(0x93),
    BAD_TOPIC_ALIAS(0x94),
    PACKET_TOO_LARGE(0x95),
    QUOTA_EXCEEDED(0x97);

    private final byte code;

    ReasonCode(int code) {
        this.code = (byte) code;
    }

    public byte code() {
        return code;
    }

    boolean fits(MqttMessageType type) {
        return switch (this) {
            case SUCCESS, UNSPECIFIED, NOT_ACCEPTED, NOT_AUTHORIZED -> true;
            case NO_SUBSCRIPTION_EXISTED -> type == MqttMessageType.UNSUBACK;
            case PACKET_ID_NOT_FOUND -> type == MqttMessageType.PUBREL;
            case QUOTA_EXCEEDED -> type != MqttMessageType.UNSUBACK;
            case BAD_TOPIC -> type != MqttMessageType.SUBACK && type != MqttMessageType.UNSUBACK;
            case BAD_FILTER ->
                type == MqttMessageType.SUBACK
                        || type == MqttMessageType.UNSUBACK
                        || type == MqttMessageType.DISCONNECT;
            case UNSUPPORTED_VERSION, BAD_CLIENT_ID, BAD_PASSWORD, SERVER_UNAVAILABLE, BAD_AUTHENTICATION_METHOD ->
                type == MqttMessageType.CONNACK;
            case SHUTTING_DOWN, KEEP_ALIVE_TIMEOUT, SESSION_TAKEN_OVER, RECEIVE_MAXIMUM_EXCEEDED, BAD_TOPIC_ALIAS ->
                type == MqttMessageType.DISCONNECT;
            case MALFORMED_PACKET, PROTOCOL_ERROR, SERVER_BUSY, PACKET_TOO_LARGE ->
                type == MqttMessageType.CONNACK || type == MqttMessageType.DISCONNECT;
        };
    }

    /** Returns the code with which MQTT 3 refuses a connection for this reason, or null if it just disconnects. */
    @Nullable
    MqttConnectReturnCode legacyRefusal() {
        return switch (this) {
            case UNSUPPORTED_VERSION -> MqttConnectReturnCode.CONNECTION_REFUSED_UNACCEPTABLE_PROTOCOL_VERSION;
            case BAD_CLIENT_ID -> MqttConnectReturnCode.CONNECTION_REFUSED_IDENTIFIER_REJECTED;
            case SERVER_UNAVAILABLE, SERVER_BUSY -> MqttConnectReturnCode.CONNECTION_REFUSED_SERVER_UNAVAILABLE;
            case BAD_PASSWORD -> MqttConnectReturnCode.CONNECTION_REFUSED_BAD_USER_NAME_OR_PASSWORD;
            case NOT_AUTHORIZED -> MqttConnectReturnCode.CONNECTION_REFUSED_NOT_AUTHORIZED;
            default -> null;
        };
    }

    public ReasonCodeException because(String format, Object... arguments) {
        return new ReasonCodeException(this, String.format(Locale.ROOT, format, arguments));
    }
}
