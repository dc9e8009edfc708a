package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.DUP;
import static io.waybill.mqtt.MqttPacketBuilder.PUBACK;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREL;
import static io.waybill.mqtt.MqttPacketBuilder.RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.WILL;
import static io.waybill.mqtt.MqttPacketBuilder.WILL_RETAIN;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Sha256;
import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.access.TokenSecrets;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Other brokers' bridges, with a token that may write only below {@code deck/}. */
class BridgesTest {
    private static final int LOGIN = 0xC0;
    private static final int BRIDGE = 0x84;
    private static final String STATE = "$SYS/broker/connection/b/state";

    private final MemoryMqttNode node = new MemoryMqttNode(true);
    private final ScriptedMqttClient root = node.peer(5);

    @BeforeEach
    void createToken() {
        CreateToken token = new CreateToken(
                "deck",
                "deck",
                new Sha256(TokenSecrets.digest("deck")),
                List.of(new Privilege(Right.WRITE, "spool", "mqtt/deck/")));
        node.authenticator.service().orElseThrow().submit("root", List.of(Call.of("deck", token)));
        node.pass(1);
        root.send(root.lasting("root", LOGIN).text("user").text(MemoryMqttNode.SECRET))
                .expect("CONNACK 00");
    }

    private ScriptedMqttClient connect(int level, String willTopic) {
        ScriptedMqttClient peer = node.peer(3);
        peer.send(peer.packet(0x10)
                .text("MQTT")
                .one(level)
                .one(WILL | WILL_RETAIN | LOGIN)
                .two(60)
                .text("b")
                .text(willTopic)
                .text("0")
                .text("user")
                .text("deck"));
        assertThat(peer.next()).startsWith("CONNACK 00");
        return peer;
    }

    private long rejected() {
        return node.spools.show(MemoryMqttNode.SPOOL).join().getRejected();
    }

    @Test
    void aBridgeGetsNoEchoAndKeepsTheRetainFlagAlsoAfterAReconnect() {
        ScriptedMqttClient bridge =
                connect(BRIDGE, STATE).subscribe("deck/#", 1).publish("deck/own", 1, RETAIN, "", "x");
        root.publish("deck/far", 1, RETAIN, "", "y");
        bridge.expect("PUBLISH deck/far y q1 #1 retained")
                .step(PUBACK, 1)
                .expectNothing()
                .vanish();

        ScriptedMqttClient again = connect(BRIDGE, STATE);
        again.send(again.packet(0xA2).two(1).text("hold/#")).expect("UNSUBACK []");
        again.subscribe("deck/#", 1).expect("PUBLISH deck/far y q1 #1 retained").expectNothing();
    }

    @Test
    void itMayTellItsOwnStateAndNothingElseOutsideItsPrefix() {
        root.subscribe("$SYS/#", 0);
        connect(BRIDGE, STATE)
                .publish(STATE, 1, RETAIN, "", "1")
                .publish(STATE, 1, "more")
                .publish("$SYS/broker/connection/other/state", 1, "0")
                .vanish();
        root.expect("PUBLISH " + STATE + " 1 q0", "PUBLISH " + STATE + " 0 q0").expectNothing();
        assertThat(rejected()).isEqualTo(2);
    }

    @Test
    void whatCanNeverBeTakenIsDroppedAndCountedAndTheRestFlows() {
        root.subscribe("#", 0);
        ScriptedMqttClient bridge = connect(BRIDGE, "hold/will");
        IntStream.rangeClosed(0, 2).forEach(qos -> bridge.publish("hold/a", qos, "forbidden"));
        bridge.publish("deck/" + "x".repeat(1024), 1, "long")
                .publish("deck/a", 1, "x".repeat(MemoryMqttNode.MAX_MESSAGE_BYTES + 1))
                .publish("deck/a", 1, "x".repeat(2 * MemoryMqttNode.MAX_MESSAGE_BYTES))
                .publish("deck/a", 1, "fine")
                .vanish();
        root.expect("PUBLISH deck/a fine q0").expectNothing();
        assertThat(rejected()).isEqualTo(7);
    }

    @Test
    void oneThatDoesNotSayItIsABridgeIsHungUpOnOnce() {
        ScriptedMqttClient first = connect(4, STATE);
        first.send(first.publication("hold/a", 1, RETAIN, 1, "", "x")).expect(ScriptedMqttClient.CLOSED);
        ScriptedMqttClient second = connect(4, STATE);
        second.send(second.publication("hold/a", 1, RETAIN | DUP, 1, "", "x")).expect("PUBACK #1");
        second.publish("hold/a", 1, RETAIN, "", "x").publish("deck/a", 1, "fine");
        assertThat(rejected()).isEqualTo(2);
    }

    @Test
    void aBridgeOfMqtt31MayMarkAnyPacketAsADuplicate() {
        ScriptedMqttClient old = node.peer(3);
        old.send(old.packet(0x10)
                        .text("MQIsdp")
                        .one(0x83)
                        .one(LOGIN)
                        .two(60)
                        .text("b")
                        .text("user")
                        .text("deck"))
                .expect("CONNACK 00")
                .step(PUBREL | DUP, 4)
                .expect("PUBCOMP #4");
    }
}
