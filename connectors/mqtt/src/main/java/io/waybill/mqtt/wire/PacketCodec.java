package io.waybill.mqtt.wire;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.mqtt.MqttDecoder;
import io.netty.handler.codec.mqtt.MqttEncoder;
import io.netty.handler.codec.mqtt.MqttIdentifierRejectedException;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import java.util.function.Consumer;

/** Wraps Netty's codec for one connection, a whole packet at a time. Its buffers are on the heap, and need no release. */
public final class PacketCodec {
    private static final UnpooledByteBufAllocator HEAP = new UnpooledByteBufAllocator(false, true);

    /** Mosquitto's bridges set this bit in the protocol level. */
    private static final int BRIDGE_BIT = 0x80;

    private static final int DUP_BIT = 0x08;

    private final EmbeddedChannel channel =
            new EmbeddedChannel(new MqttDecoder(Integer.MAX_VALUE, 0xFFFF, true), MqttEncoder.INSTANCE);
    private boolean versionRead;
    private boolean five;
    private boolean bridge;

    /** Whether the client speaks MQTT 3.1, in which any packet that is sent again is marked as a duplicate. */
    private boolean mqtt31;

    private int elements;

    public PacketCodec() {
        channel.config().setAllocator(HEAP);
    }

    /** Whether the client speaks MQTT 5, as far as it has said. */
    public boolean isFive() {
        return five;
    }

    /** Whether the client has said that it is another broker's bridge. */
    public boolean isBridge() {
        return bridge;
    }

    /** How many properties and filters the latest packet had. */
    public int elements() {
        return elements;
    }

    /** Throws {@link ReasonCodeException} for a packet that a client may not send. The array may be modified. */
    public MqttMessage decode(byte[] packet) {
        if (!versionRead) {
            versionRead = true;
            readVersion(packet);
        }
        if (mqtt31 && (packet[0] >> 4 & 0xF) != MqttMessageType.PUBLISH.value()) {
            packet[0] = (byte) (packet[0] & ~DUP_BIT);
        }
        elements = PacketLimits.check(packet, five);
        channel.writeInbound(Unpooled.wrappedBuffer(packet));
        MqttMessage message = channel.readInbound();
        if (message == null || channel.readInbound() != null) {
            throw ReasonCode.MALFORMED_PACKET.because("the packet's length does not fit its content");
        }
        Throwable flaw = message.decoderResult().cause();
        if (flaw instanceof MqttIdentifierRejectedException) {
            throw ReasonCode.BAD_CLIENT_ID.because("the client id is not valid");
        } else if (flaw != null) {
            throw ReasonCode.MALFORMED_PACKET.because("%s", String.valueOf(flaw.getMessage()));
        }
        PacketValidator.check(message, packet, five);
        return message;
    }

    public ByteBuf encode(MqttMessage message) {
        channel.writeOutbound(message);
        return channel.readOutbound();
    }

    /** Encodes the headers of a PUBLISH. The given message has no payload, and the caller sends that many bytes after it. */
    public ByteBuf encodeStart(MqttPublishMessage message, int payloadBytes) {
        ByteBuf empty = encode(message);
        ByteBuf start = Unpooled.buffer(empty.readableBytes() + 4).writeByte(empty.readByte());
        empty.skipBytes(lengthBytes(empty.array(), empty.arrayOffset() + empty.readerIndex()));
        writeLength(empty.readableBytes() + payloadBytes, start::writeByte);
        return start.writeBytes(empty);
    }

    static void writeLength(int length, Consumer<Byte> output) {
        int highBits = length;
        for (; highBits > 0x7F; highBits >>= 7) {
            output.accept((byte) (highBits | 0x80));
        }
        output.accept((byte) highBits);
    }

    /** How many bytes the variable integer at that place has. */
    static int lengthBytes(byte[] bytes, int place) {
        return bytes[place] < 0 ? 1 + lengthBytes(bytes, place + 1) : 1;
    }

    /** Reads the protocol version. Another protocol gets no answer, and an unknown version gets a refusal that all understand. */
    private void readVersion(byte[] packet) {
        int start = 1 + lengthBytes(packet, 1);
        int level = start + (packet.length > start + 1 ? 2 + Byte.toUnsignedInt(packet[start + 1]) : 2);
        bridge = level < packet.length && (packet[level] & BRIDGE_BIT) != 0;
        if (bridge) {
            packet[level] = (byte) (packet[level] & ~BRIDGE_BIT);
        }
        String text = new String(packet, start, Math.min(packet.length - start, 9), ISO_8859_1);
        five = text.startsWith("\0\4MQTT\5");
        mqtt31 = text.equals("\0\6MQIsdp\3");
        if (!five && !mqtt31 && !text.startsWith("\0\4MQTT\4")) {
            throw text.startsWith("\0\4MQTT") || text.startsWith("\0\6MQIsdp")
                    ? ReasonCode.UNSUPPORTED_VERSION.because("this server speaks MQTT 3.1, 3.1.1 and 5.0")
                    : ReasonCode.PROTOCOL_ERROR.because("the protocol is not MQTT");
        }
    }
}
