package io.waybill.mqtt.wire;

import static io.netty.handler.codec.mqtt.MqttProperties.AUTHENTICATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.AUTHENTICATION_METHOD;
import static io.netty.handler.codec.mqtt.MqttProperties.CONTENT_TYPE;
import static io.netty.handler.codec.mqtt.MqttProperties.CORRELATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.REASON_STRING;
import static io.netty.handler.codec.mqtt.MqttProperties.RESPONSE_TOPIC;
import static io.netty.handler.codec.mqtt.MqttProperties.SERVER_REFERENCE;
import static io.netty.handler.codec.mqtt.MqttProperties.SUBSCRIPTION_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.USER_PROPERTY;

import io.netty.handler.codec.mqtt.MqttMessageType;
import io.waybill.spool.live.MqttPublications;
import io.waybill.spool.rules.sessions.SessionTrafficRules;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;

/** Counts a packet's properties and filters without allocating, before Netty's decoder makes objects of each. */
final class PacketLimits {
    /** Leaves room beside the user properties for the other kinds, each of which may appear once. */
    private static final int MAX_PROPERTIES = MqttPublications.MAX_PROPERTIES + 16;

    private static final int WILL_FLAG = 0x04;

    private final ByteBuffer bytes;
    private final boolean five;
    private int elements;

    private PacketLimits(byte[] packet, boolean five) {
        bytes = ByteBuffer.wrap(packet);
        this.five = five;
    }

    /** Returns the number of properties and filters, or throws {@link ReasonCodeException}. */
    static int check(byte[] packet, boolean five) {
        PacketLimits limits = new PacketLimits(packet, five);
        try {
            limits.skipPacket();
        } catch (BufferUnderflowException cutShort) {
            throw ReasonCode.MALFORMED_PACKET.because("the packet's length does not fit its content");
        }
        return limits.elements;
    }

    private void skipPacket() {
        int first = Byte.toUnsignedInt(bytes.get());
        variableInteger();
        if (first >> 4 == 0) {
            throw ReasonCode.MALFORMED_PACKET.because("no packet has the type 0");
        }
        MqttMessageType type = MqttMessageType.valueOf(first >> 4);
        switch (type) {
            case CONNECT -> skipConnect();
            case PUBLISH -> {
                skipText();
                skip((first & 0x06) == 0 ? 0 : 2);
                skipProperties();
            }
            case SUBSCRIBE -> skipFilters(1);
            case UNSUBSCRIBE -> skipFilters(0);
            case PUBACK, PUBREC, PUBREL, PUBCOMP -> skipOptionalProperties(3);
            case DISCONNECT -> skipOptionalProperties(1);
            case PINGREQ -> {}
            default -> throw ReasonCode.PROTOCOL_ERROR.because("this server takes no %s", type);
        }
    }

    private void skipConnect() {
        skipText();
        skip(1);
        int flags = bytes.get();
        skip(2);
        skipProperties();
        skipText();
        if ((flags & WILL_FLAG) != 0) {
            skipProperties();
        }
    }

    private void skipFilters(int optionBytes) {
        skip(2);
        skipProperties();
        for (int count = 1; bytes.hasRemaining(); count++, elements++) {
            if (count > SessionTrafficRules.MAX_SUBSCRIPTIONS) {
                throw ReasonCode.QUOTA_EXCEEDED.because(
                        "a packet has up to %d filters", SessionTrafficRules.MAX_SUBSCRIPTIONS);
            }
            skipText();
            skip(optionBytes);
        }
    }

    private void skipOptionalProperties(int bytesBefore) {
        if (bytes.remaining() > bytesBefore) {
            skip(bytesBefore);
            skipProperties();
        }
    }

    private void skipProperties() {
        int length = five ? variableInteger() : 0;
        int end = bytes.position() + length;
        for (int count = 1; bytes.position() < end; count++, elements++) {
            if (count > MAX_PROPERTIES) {
                throw ReasonCode.PACKET_TOO_LARGE.because(
                        "a packet has up to %d user properties", MqttPublications.MAX_PROPERTIES);
            }
            int id = variableInteger();
            switch (id) {
                case USER_PROPERTY -> {
                    skipText();
                    skipText();
                }
                case CONTENT_TYPE,
                        RESPONSE_TOPIC,
                        CORRELATION_DATA,
                        AUTHENTICATION_METHOD,
                        AUTHENTICATION_DATA,
                        REASON_STRING,
                        SERVER_REFERENCE -> skipText();
                case SUBSCRIPTION_IDENTIFIER -> variableInteger();
                default -> skip(PacketProperties.sizeOfNumber(id));
            }
        }
    }

    private int variableInteger() {
        int value = 0;
        for (int shift = 0; shift < 28; shift += 7) {
            byte next = bytes.get();
            value |= (next & 0x7F) << shift;
            if (next >= 0) {
                return value;
            }
        }
        throw ReasonCode.MALFORMED_PACKET.because("a number has more than four bytes");
    }

    private void skipText() {
        skip(Short.toUnsignedInt(bytes.getShort()));
    }

    private void skip(int count) {
        if (count > bytes.remaining()) {
            throw new BufferUnderflowException();
        }
        bytes.position(bytes.position() + count);
    }
}
