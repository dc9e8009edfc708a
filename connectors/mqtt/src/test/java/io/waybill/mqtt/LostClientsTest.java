package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.DUP;
import static io.waybill.mqtt.MqttPacketBuilder.PUBACK;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREC;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREL;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.EndSession;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.SessionRemoved;
import io.waybill.avro.spool.SpoolInfo;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Devices and shared subscribers that die, fall behind, or come back without their own state. */
class LostClientsTest {
    private static final String SHARED = "$share/g/t";

    private final MemoryMqttNode node = new MemoryMqttNode(false);
    private final ScriptedMqttClient writer = node.peer(5).clean("writer");

    private SpoolInfo spool() {
        return node.spools.show(MemoryMqttNode.SPOOL).join();
    }

    private List<Long> groupCounts() {
        GroupInfo group =
                node.spools.groups().show(MemoryMqttNode.SPOOL, SHARED).join();
        return List.of(group.getWaiting(), (long) group.getInFlight(), group.getAcknowledged());
    }

    private ScriptedMqttClient briefly(String id, int qos) {
        ScriptedMqttClient peer = node.peer(5);
        return peer.send(peer.connect(id, 0, 0, MqttPacketBuilder.sessionExpiry(2)))
                .expect("CONNACK 00")
                .subscribe(SHARED, qos);
    }

    @Test
    void aPacketIdThatIsUsedAgainForAnotherMessageLosesNeither() {
        ScriptedMqttClient reader = node.peer(3).clean("reader").subscribe("t", 0);
        ScriptedMqttClient device = node.peer(3).begin("device");
        device.send(device.publication("t", 2, 0, 1, "", "one"))
                .expect("PUBREC #1")
                .vanish();
        ScriptedMqttClient again = node.peer(3).resume("device");
        again.send(again.publication("t", 2, 0, 1, "", "two")).expect("PUBREC #1");
        again.send(again.publication("t", 2, DUP, 1, "", "two")).expect("PUBREC #1");
        again.send(again.publication("t", 2, 0, 1, "", "three"))
                .expect("PUBREC #1")
                .step(PUBREL, 1)
                .expect("PUBCOMP #1");
        reader.expect("PUBLISH t one q0", "PUBLISH t two q0", "PUBLISH t three q0")
                .expectNothing();
    }

    @Test
    void everyPubrecGetsAPubrel() {
        node.peer(3).clean("three").step(PUBREC, 9).expect("PUBREL #9");
        ScriptedMqttClient five =
                node.peer(5).begin("five").subscribe("t", 2).step(PUBREC, 9).expect("PUBREL #9 92");
        writer.publish("t", 2, "x");
        five.expect("PUBLISH t x q2 #1")
                .step(PUBREC, 1)
                .expect("PUBREL #1")
                .step(PUBREC, 1)
                .expect("PUBREL #1");
    }

    @ParameterizedTest
    @CsvSource({"3,t", "5,t", "3,$share/g/t", "5,$share/g/t"})
    void aMessageThatWasNotAnsweredComesOnceMoreAsADuplicate(int version, String filter) {
        ScriptedMqttClient first = node.peer(version).begin("c").subscribe(filter, 1);
        writer.publish("t", 1, "x");
        first.expect("PUBLISH t x q1 #1").vanish();
        node.pass(90);
        ScriptedMqttClient second = node.peer(version)
                .resume("c")
                .expect("PUBLISH t x q1 #1 again")
                .expectNothing()
                .step(PUBACK, 1);
        node.pass(90);
        second.expectNothing();
    }

    @Test
    void theSharedMessagesOfASessionThatExpiresPassToAnother() {
        ScriptedMqttClient dead = briefly("dead", 1);
        writer.publish("t", 1, "x");
        dead.expect("PUBLISH t x q1 #1");
        ScriptedMqttClient other = briefly("other", 1);
        dead.vanish();
        node.pass(3);
        other.expect("PUBLISH t x q1 #1 again").step(PUBACK, 1).expectNothing();
        assertThat(groupCounts()).containsExactly(0L, 0L, 1L);
    }

    @Test
    void soDoThoseOfOneThatStaysAwayAndItIsNotSentThemAgain() {
        ScriptedMqttClient away = node.peer(3).begin("away").subscribe(SHARED, 1);
        writer.publish("t", 1, "x");
        away.expect("PUBLISH t x q1 #1").vanish();
        ScriptedMqttClient other = briefly("other", 1);
        node.pass(61);
        other.expect("PUBLISH t x q1 #1 again").step(PUBACK, 1).expectNothing();
        node.peer(3).resume("away").expectNothing();
    }

    @Test
    void aLateAnswerDoesNotUndoThoseThatComeWithIt() {
        ScriptedMqttClient slow = node.peer(5).clean("slow").subscribe(SHARED, 1);
        writer.publish("t", 1, "1").publish("t", 1, "2");
        slow.expect("PUBLISH t 1 q1 #1", "PUBLISH t 2 q1 #2");
        node.service().call(MemoryMqttNode.SPOOL, new Cancel(1L));
        slow.step(PUBACK, 1).step(PUBACK, 2).expectNothing();
        assertThat(groupCounts()).containsExactly(0L, 0L, 1L);
    }

    /** 4.8.2-5 */
    @Test
    void atQos2ASharedMessageGoesToNoOtherAndIsCounted() {
        ScriptedMqttClient dead = briefly("dead", 2);
        writer.publish("t", 2, "x");
        dead.expect("PUBLISH t x q2 #1");
        ScriptedMqttClient other = briefly("other", 2);
        dead.vanish();
        node.pass(90);
        other.expectNothing();
        assertThat(List.of(spool().getUndelivered(), spool().getExpiredSessions()))
                .containsExactly(1L, 1L);
    }

    @Test
    void theSpoolKeepsWhatASlowSubscriberHasYetToReadUntilItsSessionIsEnded() {
        node.service()
                .call(
                        MemoryMqttNode.SPOOL,
                        Advise.newBuilder().setMaxBytes(100_000L).build());
        MemoryMqttNode.MemoryPeer slow = node.peer(5);
        slow.clean("slow").subscribe("t", 1);
        slow.reads = false;
        IntStream.range(0, 40).forEach(number -> writer.send(writer.publication("t", 1, 0, 1, "", "x".repeat(60_000))));
        IntStream.range(0, 40).forEach(number -> writer.expect("PUBACK #1"));
        node.pass(5);
        writer.send(writer.publication("t", 1, 0, 2, "", "x")).expect("PUBACK #2 97");

        assertThat(node.service().call(MemoryMqttNode.SPOOL, new EndSession("slow")))
                .isEqualTo(new SessionRemoved(1, List.of(), true, false));
        node.pass(5);
        writer.publish("t", 1, "x");
        assertThat(node.host.gaugeValues()).containsEntry("waybill.mqtt.connections[]", 1L);
    }
}
