package io.waybill.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.mqtt.MqttConnAckMessage;
import io.netty.handler.codec.mqtt.MqttDecoder;
import io.netty.handler.codec.mqtt.MqttEncoder;
import io.netty.handler.codec.mqtt.MqttFixedHeader;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageBuilders;
import io.netty.handler.codec.mqtt.MqttProperties.MqttProperty;
import io.netty.handler.codec.mqtt.MqttProperties.UserProperties;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubAckMessage;
import io.netty.handler.codec.mqtt.MqttUnsubAckMessage;
import io.netty.handler.codec.mqtt.MqttVersion;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Collectors;

/** A client that does only what a test says, and shows each packet that it gets as a line of text. */
abstract class ScriptedMqttClient {
    static final String CLOSED = "closed";

    final boolean five;

    private final EmbeddedChannel decoder =
            new EmbeddedChannel(new MqttDecoder(Integer.MAX_VALUE), MqttEncoder.INSTANCE);

    ScriptedMqttClient(int version) {
        five = version == 5;
        decoder.config().setAllocator(new UnpooledByteBufAllocator(false, true));
        // The decoder learns the version from a CONNECT that goes out.
        decoder.writeOutbound(MqttMessageBuilders.connect()
                .protocolVersion(five ? MqttVersion.MQTT_5 : MqttVersion.MQTT_3_1_1)
                .clientId("c")
                .build());
    }

    abstract void write(byte[] bytes);

    /** Empty at the end of the stream, and null if nothing comes. */
    abstract byte[] read();

    /** Without a DISCONNECT. */
    abstract void vanish();

    MqttPacketBuilder packet(int header) {
        return new MqttPacketBuilder(header, five);
    }

    ScriptedMqttClient send(MqttPacketBuilder packet) {
        write(packet.bytes());
        return this;
    }

    MqttPacketBuilder connect(String id, int flags, int keepAlive, String properties) {
        return packet(0x10)
                .text("MQTT")
                .one(five ? 5 : 4)
                .one(flags)
                .two(keepAlive)
                .properties(properties)
                .text(id);
    }

    ScriptedMqttClient clean(String id) {
        return send(connect(id, MqttPacketBuilder.CLEAN, 0, "")).expect("CONNACK 00");
    }

    MqttPacketBuilder lasting(String id, int flags) {
        return connect(id, flags, 0, MqttPacketBuilder.sessionExpiry(3600));
    }

    ScriptedMqttClient begin(String id) {
        return send(lasting(id, 0)).expect("CONNACK 00");
    }

    ScriptedMqttClient resume(String id) {
        return send(lasting(id, 0)).expect("CONNACK 00 resumed");
    }

    MqttPacketBuilder publication(String topic, int qos, int flags, int packetId, String properties, String body) {
        MqttPacketBuilder start = packet(0x30 | qos << 1 | flags).text(topic);
        return (qos > 0 ? start.two(packetId) : start).properties(properties).raw(body.getBytes(UTF_8));
    }

    /** Goes through the whole exchange. */
    ScriptedMqttClient publish(String topic, int qos, int flags, String properties, String body) {
        send(publication(topic, qos, flags, 77, properties, body));
        return switch (qos) {
            case 0 -> expectNothing();
            case 1 -> expect("PUBACK #77");
            default -> expect("PUBREC #77").step(MqttPacketBuilder.PUBREL, 77).expect("PUBCOMP #77");
        };
    }

    ScriptedMqttClient publish(String topic, int qos, String body) {
        return publish(topic, qos, 0, "", body);
    }

    ScriptedMqttClient subscribe(String filter, int options) {
        return send(packet(0x82).two(9).properties("").text(filter).one(options))
                .expect("SUBACK [" + (options & 3) + "]");
    }

    ScriptedMqttClient step(int header, int packetId) {
        return send(packet(header).two(packetId));
    }

    void disconnect() {
        send(packet(0xE0)).expect(CLOSED);
    }

    ScriptedMqttClient expect(String... lines) {
        for (String line : lines) {
            assertThat(next()).isEqualTo(line);
        }
        return this;
    }

    /** Nothing comes before the answer to a ping. */
    ScriptedMqttClient expectNothing() {
        return send(packet(0xC0)).expect("PINGRESP");
    }

    String next() {
        MqttMessage message = nextMessage();
        return message == null ? CLOSED : describe(message);
    }

    /** Null once the connection is closed. */
    MqttMessage nextMessage() {
        assertThat(hasNext()).as("whether a packet or the end has come").isTrue();
        return decoder.readInbound();
    }

    boolean hasNext() {
        while (decoder.inboundMessages().isEmpty()) {
            byte[] bytes = read();
            if (bytes == null || bytes.length == 0) {
                return bytes != null;
            }
            decoder.writeInbound(Unpooled.wrappedBuffer(bytes));
        }
        return true;
    }

    private static String describe(MqttMessage message) {
        assertThat(message.decoderResult().cause()).isNull();
        MqttFixedHeader header = message.fixedHeader();
        List<Object> words = new ArrayList<>(List.of(header.messageType()));
        if (message instanceof MqttPublishMessage publish) {
            words.addAll(List.of(
                    publish.variableHeader().topicName(),
                    publish.payload().toString(UTF_8),
                    "q" + header.qosLevel().value()));
            words.add(
                    header.qosLevel().value() > 0
                            ? "#" + publish.variableHeader().packetId()
                            : "");
            words.add(header.isRetain() ? "retained" : "");
            words.add(header.isDup() ? "again" : "");
            publish.variableHeader().properties().listAll().stream()
                    .sorted(Comparator.comparingInt(property -> property.propertyId()))
                    .map(ScriptedMqttClient::describe)
                    .forEach(words::add);
        } else if (message instanceof MqttConnAckMessage answer) {
            words.add(
                    "%02x".formatted(answer.variableHeader().connectReturnCode().byteValue()));
            words.add(answer.variableHeader().isSessionPresent() ? "resumed" : "");
        } else if (message instanceof MqttSubAckMessage answer) {
            words.add(answer.payload().reasonCodes());
        } else if (message instanceof MqttUnsubAckMessage answer) {
            words.add(answer.payload().unsubscribeReasonCodes());
        } else if (message.variableHeader() instanceof MqttPubReplyMessageVariableHeader reply) {
            words.add("#" + reply.messageId() + (reply.reasonCode() < 0 ? " %02x".formatted(reply.reasonCode()) : ""));
        } else if (message.variableHeader() instanceof MqttReasonCodeAndPropertiesVariableHeader end) {
            words.add("%02x".formatted(end.reasonCode()));
        }
        return words.stream()
                .map(String::valueOf)
                .filter(word -> !word.isEmpty())
                .collect(Collectors.joining(" "));
    }

    private static String describe(MqttProperty<?> property) {
        if (property instanceof UserProperties pairs) {
            return pairs.value().stream()
                    .map(pair -> pair.key + "=" + pair.value)
                    .collect(Collectors.joining(","));
        }
        return "%02x:%s"
                .formatted(
                        property.propertyId(),
                        property.value() instanceof byte[] bytes
                                ? HexFormat.of().formatHex(bytes)
                                : property.value());
    }
}
