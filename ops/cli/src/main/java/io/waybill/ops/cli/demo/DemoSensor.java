package io.waybill.ops.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.mqtt.MqttEncoder;
import io.netty.handler.codec.mqtt.MqttMessageBuilders;
import io.netty.handler.codec.mqtt.MqttQoS;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.Arrays;
import java.util.HexFormat;

/** Stands in for an MQTT device, so that the tour needs no outside tool. */
final class DemoSensor {
    /** A CONNACK that accepts, and a PUBACK for the packet id 1. */
    private static final byte[] ACKNOWLEDGED = HexFormat.of().parseHex("2002000040020001");

    private DemoSensor() {}

    /** Returns once the node has acknowledged the reading, at QoS 1. */
    static void publish(InetSocketAddress node, String name, String topic, String reading) throws IOException {
        EmbeddedChannel encoder = new EmbeddedChannel(MqttEncoder.INSTANCE);
        encoder.writeOutbound(
                MqttMessageBuilders.connect().clientId(name).cleanSession(true).build(),
                MqttMessageBuilders.publish()
                        .topicName(topic)
                        .qos(MqttQoS.AT_LEAST_ONCE)
                        .messageId(1)
                        .payload(Unpooled.copiedBuffer(reading, UTF_8))
                        .build());
        try (Socket socket = new Socket(node.getAddress(), node.getPort())) {
            socket.setSoTimeout(60_000);
            for (ByteBuf packet = encoder.readOutbound(); packet != null; packet = encoder.readOutbound()) {
                packet.readBytes(socket.getOutputStream(), packet.readableBytes())
                        .release();
            }
            if (!Arrays.equals(socket.getInputStream().readNBytes(ACKNOWLEDGED.length), ACKNOWLEDGED)) {
                throw new IOException("the node did not acknowledge the sensor's reading");
            }
        }
    }
}
