package io.waybill.mqtt;

import static io.waybill.mqtt.Packet.DUP;
import static io.waybill.mqtt.Packet.PUBACK;
import static io.waybill.mqtt.Packet.PUBREL;
import static io.waybill.mqtt.Packet.RETAIN;
import static io.waybill.mqtt.Packet.WILL;
import static io.waybill.mqtt.Packet.WILL_RETAIN;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Sha256;
import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.access.Secrets;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Other brokers' bridges, with a token that may write only below {@code deck/}. */
class BridgesTest {
    private static final int LOGIN = 0xC0;
    private static final int BRIDGE = 0x84;
    private static final String STATE = "$SYS/broker/connection/b/state";

    private final MemoryDoor door = new MemoryDoor(true);
    private final Peer root = door.peer(5);

    @BeforeEach
    void createToken() {
        CreateToken token = new CreateToken(
                "deck",
                "deck",
                new Sha256(Secrets.digest("deck")),
                List.of(new Privilege(Right.WRITE, "spool", "mqtt/deck/")));
        door.gate.service().orElseThrow().submit("root", List.of(Call.of("deck", token)));
        door.pass(1);
        root.send(root.lasting("root", LOGIN).text("user").text(MemoryDoor.SECRET))
                .expect("CONNACK 00");
    }

    private Peer connect(int level, String willTopic) {
        Peer peer = door.peer(3);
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
        return door.spools.show(MemoryDoor.SPOOL).join().getRejected();
    }

    @Test
    void aBridgeGetsNoEchoAndKeepsTheRetainFlagAlsoAfterAReconnect() {
        Peer bridge = connect(BRIDGE, STATE).subscribe("deck/#", 1).publish("deck/own", 1, RETAIN, "", "x");
        root.publish("deck/far", 1, RETAIN, "", "y");
        bridge.expect("PUBLISH deck/far y q1 #1 retained")
                .step(PUBACK, 1)
                .expectNothing()
                .vanish();

        Peer again = connect(BRIDGE, STATE);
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
        Peer bridge = connect(BRIDGE, "hold/will");
        IntStream.rangeClosed(0, 2).forEach(qos -> bridge.publish("hold/a", qos, "forbidden"));
        bridge.publish("deck/" + "x".repeat(1024), 1, "long")
                .publish("deck/a", 1, "x".repeat(MemoryDoor.MAX_MESSAGE_BYTES + 1))
                .publish("deck/a", 1, "x".repeat(2 * MemoryDoor.MAX_MESSAGE_BYTES))
                .publish("deck/a", 1, "fine")
                .vanish();
        root.expect("PUBLISH deck/a fine q0").expectNothing();
        assertThat(rejected()).isEqualTo(7);
    }

    @Test
    void oneThatDoesNotSayItIsABridgeIsHungUpOnOnce() {
        Peer first = connect(4, STATE);
        first.send(first.publication("hold/a", 1, RETAIN, 1, "", "x")).expect(Peer.CLOSED);
        Peer second = connect(4, STATE);
        second.send(second.publication("hold/a", 1, RETAIN | DUP, 1, "", "x")).expect("PUBACK #1");
        second.publish("hold/a", 1, RETAIN, "", "x").publish("deck/a", 1, "fine");
        assertThat(rejected()).isEqualTo(2);
    }

    @Test
    void aBridgeOfMqtt31MayMarkAnyPacketAsADuplicate() {
        Peer old = door.peer(3);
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
