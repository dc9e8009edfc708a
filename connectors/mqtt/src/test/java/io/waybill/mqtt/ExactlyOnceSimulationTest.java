package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.DUP;
import static io.waybill.mqtt.MqttPacketBuilder.PUBCOMP;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREC;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREL;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageIdVariableHeader;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A publisher and a subscriber keep to QoS 2 while connections are cut, answers are lost and the node is killed. */
class ExactlyOnceSimulationTest {
    private static final int MESSAGES = 150;

    /** Few, so that each is used again many times. */
    private static final int PACKET_IDS = 5;

    private final MemoryMqttNode node = new MemoryMqttNode(false);

    /** The publisher's open messages by packet id. Null stands for one that is being released. */
    private final Map<Integer, Integer> open = new LinkedHashMap<>();

    private final Set<Integer> held = new HashSet<>();
    private final List<Integer> delivered = new ArrayList<>();
    private ScriptedMqttClient writer;
    private ScriptedMqttClient reader;
    private int published;

    static LongStream seeds() {
        return LongStream.range(0, Long.getLong("seeds", 10));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void eachMessageArrivesOnceAndInOrder(long seed) {
        Random random = new Random(seed);
        node.peer(5).begin("reader").subscribe("t", 2).disconnect();
        for (int step = 0; step < 100_000 && delivered.size() < MESSAGES; step++) {
            int choice = random.nextInt(200);
            if (choice == 0) {
                node.crash();
                writer = null;
                reader = null;
            } else if (choice < 3) {
                writer = cut(writer, random);
            } else if (choice < 5) {
                reader = cut(reader, random);
            } else if (choice < 6) {
                node.service().loseNextAnswer();
            } else if (choice < 20) {
                node.service().setLatency(Duration.ofMillis(random.nextInt(4)));
            } else if (choice < 110) {
                write();
            } else {
                read();
            }
        }
        assertThat(delivered).isEqualTo(IntStream.range(0, MESSAGES).boxed().toList());
        node.service().log().verify();
    }

    /** The node may not notice. */
    private static ScriptedMqttClient cut(ScriptedMqttClient peer, Random random) {
        if (peer != null && random.nextBoolean()) {
            peer.vanish();
        }
        return null;
    }

    private ScriptedMqttClient connect(String id) {
        ScriptedMqttClient peer = node.peer(5);
        return peer.send(peer.lasting(id, 0));
    }

    private void write() {
        if (writer == null) {
            writer = connect("writer");
            open.forEach((id, number) -> writer.send(
                    number == null
                            ? writer.packet(PUBREL).two(id)
                            : writer.publication("t", 2, DUP, id, "", number.toString())));
        } else if (published < MESSAGES && !open.containsKey(published % PACKET_IDS + 1)) {
            open.put(published % PACKET_IDS + 1, published);
            writer.send(writer.publication("t", 2, 0, published % PACKET_IDS + 1, "", String.valueOf(published++)));
        } else if (writer.hasNext()) {
            MqttMessage packet = writer.nextMessage();
            if (packet == null) {
                writer = null;
            } else if (packet.fixedHeader().messageType() == MqttMessageType.PUBREC) {
                open.put(idOf(packet), null);
                writer.step(PUBREL, idOf(packet));
            } else if (packet.fixedHeader().messageType() == MqttMessageType.PUBCOMP) {
                open.remove(idOf(packet));
            }
        }
    }

    private void read() {
        if (reader == null) {
            reader = connect("reader");
        } else if (reader.hasNext()) {
            MqttMessage packet = reader.nextMessage();
            if (packet == null) {
                reader = null;
            } else if (packet instanceof MqttPublishMessage publish) {
                if (held.add(publish.variableHeader().packetId())) {
                    delivered.add(Integer.valueOf(publish.payload().toString(UTF_8)));
                }
                reader.step(PUBREC, publish.variableHeader().packetId());
            } else if (packet.fixedHeader().messageType() == MqttMessageType.PUBREL) {
                held.remove(idOf(packet));
                reader.step(PUBCOMP, idOf(packet));
            }
        }
    }

    private static int idOf(MqttMessage packet) {
        return ((MqttMessageIdVariableHeader) packet.variableHeader()).messageId();
    }
}
