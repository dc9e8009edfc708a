package io.waybill.mqtt.wire;

import static io.netty.handler.codec.mqtt.MqttProperties.AUTHENTICATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.AUTHENTICATION_METHOD;
import static io.netty.handler.codec.mqtt.MqttProperties.CONTENT_TYPE;
import static io.netty.handler.codec.mqtt.MqttProperties.CORRELATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.MAXIMUM_PACKET_SIZE;
import static io.netty.handler.codec.mqtt.MqttProperties.PAYLOAD_FORMAT_INDICATOR;
import static io.netty.handler.codec.mqtt.MqttProperties.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.REASON_STRING;
import static io.netty.handler.codec.mqtt.MqttProperties.RECEIVE_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.REQUEST_PROBLEM_INFORMATION;
import static io.netty.handler.codec.mqtt.MqttProperties.REQUEST_RESPONSE_INFORMATION;
import static io.netty.handler.codec.mqtt.MqttProperties.RESPONSE_TOPIC;
import static io.netty.handler.codec.mqtt.MqttProperties.SERVER_REFERENCE;
import static io.netty.handler.codec.mqtt.MqttProperties.SESSION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.SUBSCRIPTION_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.USER_PROPERTY;
import static io.netty.handler.codec.mqtt.MqttProperties.WILL_DELAY_INTERVAL;

import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttConnectPayload;
import io.netty.handler.codec.mqtt.MqttConnectVariableHeader;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.MqttProperty;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttTopicSubscription;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import java.util.List;
import java.util.Set;

/** Refuses the packets that MQTT forbids a client to send, but that Netty's decoder lets through. */
final class PacketValidator {
    private static final Set<Integer> OF_CONNECT = Set.of(
            SESSION_EXPIRY_INTERVAL,
            RECEIVE_MAXIMUM,
            MAXIMUM_PACKET_SIZE,
            TOPIC_ALIAS_MAXIMUM,
            REQUEST_RESPONSE_INFORMATION,
            REQUEST_PROBLEM_INFORMATION,
            AUTHENTICATION_METHOD,
            AUTHENTICATION_DATA);
    private static final Set<Integer> OF_WILL = Set.of(
            WILL_DELAY_INTERVAL,
            PAYLOAD_FORMAT_INDICATOR,
            PUBLICATION_EXPIRY_INTERVAL,
            CONTENT_TYPE,
            RESPONSE_TOPIC,
            CORRELATION_DATA);
    private static final Set<Integer> OF_PUBLISH = Set.of(
            TOPIC_ALIAS,
            PAYLOAD_FORMAT_INDICATOR,
            PUBLICATION_EXPIRY_INTERVAL,
            CONTENT_TYPE,
            RESPONSE_TOPIC,
            CORRELATION_DATA);
    private static final Set<Integer> FLAGS =
            Set.of(PAYLOAD_FORMAT_INDICATOR, REQUEST_RESPONSE_INFORMATION, REQUEST_PROBLEM_INFORMATION);
    private static final Set<Integer> NEVER_ZERO =
            Set.of(RECEIVE_MAXIMUM, MAXIMUM_PACKET_SIZE, SUBSCRIPTION_IDENTIFIER);
    private static final Set<Integer> RECEIPT_CODES = Set.of(0x00, 0x10, 0x80, 0x83, 0x87, 0x90, 0x91, 0x97, 0x99);
    private static final Set<Integer> RELEASE_CODES = Set.of(0x00, 0x92);

    private final MqttMessage message;
    private final byte[] packet;
    private final boolean five;
    private final int length;

    private PacketValidator(MqttMessage message, byte[] packet, boolean five) {
        this.message = message;
        this.packet = packet;
        this.five = five;
        length = packet.length - 1 - PacketCodec.lengthBytes(packet, 1);
    }

    static void check(MqttMessage message, byte[] packet, boolean five) {
        PacketValidator conformance = new PacketValidator(message, packet, five);
        // The decoder keeps one of a repeated property. That shows as a packet which is longer than its content.
        if (conformance.checkedSize() != conformance.length
                || (five && PacketProperties.sizeOf(conformance.length) != PacketCodec.lengthBytes(packet, 1))) {
            throw ReasonCode.PROTOCOL_ERROR.because("the packet repeats a property, or has bytes to spare");
        }
    }

    private int checkedSize() {
        MqttMessageType type = message.fixedHeader().messageType();
        return switch (type) {
            case CONNECT -> connect((MqttConnectMessage) message);
            case PUBLISH -> publish((MqttPublishMessage) message);
            case SUBSCRIBE -> subscribe((MqttSubscribeMessage) message);
            case UNSUBSCRIBE -> unsubscribe((MqttUnsubscribeMessage) message);
            case PUBACK, PUBREC -> reply(RECEIPT_CODES);
            case PUBREL, PUBCOMP -> reply(RELEASE_CODES);
            case DISCONNECT -> disconnect();
            case PINGREQ -> 0;
            default -> throw new IllegalArgumentException("PacketLimits lets no " + type + " through");
        };
    }

    private int connect(MqttConnectMessage connect) {
        MqttConnectVariableHeader header = connect.variableHeader();
        MqttConnectPayload payload = connect.payload();
        if (header.isWillFlag() ? header.willQos() > 2 : header.willQos() > 0 || header.isWillRetain()) {
            throw ReasonCode.MALFORMED_PACKET.because("the flags of the will do not fit");
        }
        if (!five && header.hasPassword() && !header.hasUserName()) {
            throw ReasonCode.MALFORMED_PACKET.because("a password needs a user name");
        }
        PacketProperties properties = new PacketProperties(header.properties());
        if (properties.has(AUTHENTICATION_DATA) && !properties.has(AUTHENTICATION_METHOD)) {
            throw ReasonCode.PROTOCOL_ERROR.because("authentication data need a method");
        }
        if (header.isWillFlag()
                && (payload.willTopic() == null || payload.willTopic().isEmpty())) {
            throw ReasonCode.BAD_TOPIC.because("the will's topic is empty or too long");
        }
        return PacketProperties.sizeOf(header.name())
                + 4
                + size(header.properties(), OF_CONNECT)
                + PacketProperties.sizeOf(payload.clientIdentifier())
                + (header.isWillFlag()
                        ? size(payload.willProperties(), OF_WILL)
                                + PacketProperties.sizeOf(payload.willTopic())
                                + 2
                                + payload.willMessageInBytes().length
                        : 0)
                + (header.hasUserName() ? PacketProperties.sizeOf(payload.userName()) : 0)
                + (header.hasPassword() ? 2 + payload.passwordInBytes().length : 0);
    }

    private int publish(MqttPublishMessage publish) {
        boolean numbered = publish.fixedHeader().qosLevel() != MqttQoS.AT_MOST_ONCE;
        if (!numbered && publish.fixedHeader().isDup()) {
            throw ReasonCode.MALFORMED_PACKET.because("a message at QoS 0 cannot be a duplicate");
        }
        return PacketProperties.sizeOf(publish.variableHeader().topicName())
                + (numbered ? 2 : 0)
                + size(publish.variableHeader().properties(), OF_PUBLISH)
                + publish.payload().readableBytes();
    }

    private int subscribe(MqttSubscribeMessage subscribe) {
        int size = 2 + size(subscribe.idAndPropertiesVariableHeader().properties(), Set.of(SUBSCRIPTION_IDENTIFIER));
        for (MqttTopicSubscription each : some(subscribe.payload().topicSubscriptions())) {
            size += PacketProperties.sizeOf(each.topicFilter()) + 1;
            int options = packet[packet.length - length + size - 1];
            if ((options & (five ? 0xC0 : 0xFC)) != 0) {
                throw ReasonCode.MALFORMED_PACKET.because("a subscription's options have reserved bits set");
            }
        }
        return size;
    }

    private int unsubscribe(MqttUnsubscribeMessage unsubscribe) {
        return 2
                + size(unsubscribe.idAndPropertiesVariableHeader().properties(), Set.of())
                + some(unsubscribe.payload().topics()).stream()
                        .mapToInt(PacketProperties::sizeOf)
                        .sum();
    }

    private int reply(Set<Integer> codes) {
        if (!five || length == 2) {
            return 2;
        }
        MqttPubReplyMessageVariableHeader header = (MqttPubReplyMessageVariableHeader) message.variableHeader();
        if (!codes.contains(Byte.toUnsignedInt(header.reasonCode()))) {
            throw ReasonCode.PROTOCOL_ERROR.because("0x%02X is no reason for that packet", header.reasonCode());
        }
        return length == 3 ? 3 : 3 + size(header.properties(), Set.of(REASON_STRING));
    }

    private int disconnect() {
        if (!five || length < 2) {
            return five ? length : 0;
        }
        return 1
                + size(
                        ((MqttReasonCodeAndPropertiesVariableHeader) message.variableHeader()).properties(),
                        Set.of(SESSION_EXPIRY_INTERVAL, REASON_STRING, SERVER_REFERENCE));
    }

    /** Checks properties against the allowed ids, and returns their size. Any packet may have user properties. */
    private int size(MqttProperties given, Set<Integer> allowed) {
        PacketProperties properties = new PacketProperties(given);
        for (MqttProperty<?> property : given.listAll()) {
            int id = property.propertyId();
            if (id != USER_PROPERTY
                    && (!allowed.contains(id) || given.getProperties(id).size() > 1)) {
                throw ReasonCode.PROTOCOL_ERROR.because("the packet cannot have the property 0x%02X, or not twice", id);
            }
            long value = properties.number(id, 1);
            if ((FLAGS.contains(id) && value > 1) || (NEVER_ZERO.contains(id) && value == 0)) {
                throw ReasonCode.PROTOCOL_ERROR.because("the property 0x%02X cannot be %d", id, value);
            }
        }
        String response = properties.text(RESPONSE_TOPIC);
        if (response != null && (response.isEmpty() || response.contains("+") || response.contains("#"))) {
            throw ReasonCode.PROTOCOL_ERROR.because("a response topic cannot be empty or have a wildcard");
        }
        return five ? properties.size() : 0;
    }

    private static <T> List<T> some(List<T> filters) {
        if (filters.isEmpty()) {
            throw ReasonCode.PROTOCOL_ERROR.because("the packet has no filter");
        }
        return filters;
    }
}
