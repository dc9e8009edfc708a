package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.CLEAN;
import static io.waybill.mqtt.MqttPacketBuilder.PUBACK;
import static io.waybill.mqtt.MqttPacketBuilder.RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.WILL;
import static io.waybill.mqtt.MqttPacketBuilder.WILL_RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.pair;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttPublishVariableHeader;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.eventlog.testkit.MemoryHost;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Sessions through takeovers, crashes and outages, and beside the rest of their spool. */
class SessionsTest {
    private final MemoryMqttNode node = new MemoryMqttNode(false);

    private static ScriptedMqttClient withWill(
            ScriptedMqttClient peer, String id, int flags, String properties, String body) {
        return peer.send(peer.lasting(id, WILL | flags)
                .properties(properties)
                .text("will")
                .text(body));
    }

    private List<Held> spooled() {
        return node.spools
                .service()
                .read(MemoryMqttNode.SPOOL, new ReadSubjects(0L, List.of(), 1 << 20), SubjectPage.class)
                .join()
                .getMessages();
    }

    @Test
    void aSecondConnectionClosesTheFirstWhoseLateEndLeavesTheSessionAndItsWillAlone() {
        ScriptedMqttClient watcher = node.peer(5).clean("watcher").subscribe("will", 0);
        ScriptedMqttClient first =
                withWill(node.peer(5), "c", 0, "", "first").expect("CONNACK 00").subscribe("t", 1);
        ScriptedMqttClient second = withWill(node.peer(5), "c", 0, "", "second").expect("CONNACK 00 resumed");
        first.expect("DISCONNECT 8e", ScriptedMqttClient.CLOSED).vanish();
        watcher.expect("PUBLISH will first q0").publish("t", 1, "x");
        second.expect("PUBLISH t x q1 #1").vanish();
        watcher.expect("PUBLISH will second q0").expectNothing();
    }

    @Test
    void aLastingConnectionInheritsNothingFromACleanOne() {
        node.peer(3).clean("c").subscribe("t", 1);
        ScriptedMqttClient heir = node.peer(3).begin("c");
        node.peer(3).clean("writer").publish("t", 1, "x");
        heir.expectNothing();
    }

    @Test
    void afterAKillTheWillOfAClientThatNeverReturnsIsPublishedAndRetained() {
        withWill(node.peer(3), "c", WILL_RETAIN, "", "gone").expect("CONNACK 00");
        node.crash();
        node.pass(1);
        node.peer(3).clean("watcher").subscribe("will", 0).expect("PUBLISH will gone q0 retained");
    }

    @Test
    void aDelayedWillWaitsAndIsVoidIfTheSessionGoesOn() {
        ScriptedMqttClient watcher = node.peer(5).clean("watcher").subscribe("will", 0);
        withWill(node.peer(5), "c", 0, "18 0000000a", "first")
                .expect("CONNACK 00")
                .vanish();
        node.pass(9);
        withWill(node.peer(5), "c", 0, "18 0000000a", "second")
                .expect("CONNACK 00 resumed")
                .vanish();
        node.pass(9);
        watcher.expectNothing();
        node.pass(2);
        watcher.expect("PUBLISH will second q0").expectNothing();
    }

    @Test
    void aSessionMovesToAnotherNodeAndThatNodesDeathPublishesItsWill() {
        MemoryHost second = new MemoryHost(node.clock);
        MqttServer other = node.secondDoor(second);
        ScriptedMqttClient watcher = node.peer(5).clean("watcher").subscribe("will", 0);
        ScriptedMqttClient here = node.peer(5).begin("c").subscribe("t", 2);
        watcher.publish("t", 2, "x");
        here.expect("PUBLISH t x q2 #1");
        withWill(node.peer(5, other), "c", 0, "", "gone").expect("CONNACK 00 resumed", "PUBLISH t x q2 #1 again");
        node.pass(60);
        here.expect("DISCONNECT 8e", ScriptedMqttClient.CLOSED);
        watcher.expectNothing();
        second.crash();
        node.host.addNeighbour("second", null);
        node.pass(30);
        watcher.expect("PUBLISH will gone q0");
    }

    @Test
    void aSubscriberThatNeverReadsSlowsOnlyItselfAndLosesNothing() {
        MemoryMqttNode.MemoryPeer slow = node.peer(3);
        slow.clean("slow").subscribe("t", 0);
        slow.reads = false;
        ScriptedMqttClient quick = node.peer(3).clean("quick").subscribe("t", 0);
        ScriptedMqttClient writer = node.peer(3).clean("writer");
        String filler = "x".repeat(10_000);
        for (int number = 0; number < 300; number++) {
            writer.publish("t", 1, number + filler);
            quick.expect("PUBLISH t " + number + filler + " q0");
        }
        assertThat(slow.written).isLessThan(100_000);
        slow.readOn();
        IntStream.range(0, 300).forEach(number -> slow.expect("PUBLISH t " + number + filler + " q0"));
    }

    @Test
    void aClientThatReadsNoAnswersIsSoonNotRead() {
        MemoryMqttNode.MemoryPeer deaf = node.peer(3);
        deaf.clean("deaf");
        deaf.reads = false;
        IntStream.range(0, 1000).forEach(ping -> deaf.send(deaf.packet(0xC0)));
        assertThat(deaf.listenedTo).isFalse();
        deaf.readOn();
        IntStream.range(0, 1000).forEach(ping -> deaf.expect("PINGRESP"));
    }

    @Test
    void nothingIsAcknowledgedWhileTheLogIsOutOfReachAndNothingDoubledAfterwards() {
        ScriptedMqttClient writer = node.peer(5).clean("writer");
        node.service().setReachable(false);
        writer.send(writer.publication("t", 1, 0, 1, "", "1")).send(writer.publication("t", 1, 0, 2, "", "2"));
        node.pass(3);
        assertThat(writer.hasNext()).isFalse();
        node.peer(5).send(writer.connect("late", CLEAN, 0, "")).expect("CONNACK 88");
        node.service().setReachable(true);
        node.service().loseNextAnswer();
        node.pass(6);
        writer.expect("PUBACK #1", "PUBACK #2");
        assertThat(spooled()).hasSize(2);
    }

    @Test
    void manyRetainedValuesAllComeThoughTheNodeIsKilledMeanwhile() {
        ScriptedMqttClient writer = node.peer(3).clean("writer");
        IntStream.range(1000, 1600).forEach(number -> writer.publish("v/" + number, 1, RETAIN, "", "x".repeat(200)));
        node.peer(3).begin("reader").subscribe("v/+", 1).next();
        node.crash();
        ScriptedMqttClient reader = node.peer(3).resume("reader");
        for (int number = 1000; number < 1600; number++) {
            MqttPublishVariableHeader header = ((MqttPublishMessage) reader.nextMessage()).variableHeader();
            assertThat(header.topicName()).isEqualTo("v/" + number);
            reader.step(PUBACK, header.packetId());
        }
        reader.expectNothing();
    }

    @Test
    void aSharedSubscriptionIsAGroupThatGivesEachMessageToOneMember() {
        ScriptedMqttClient one = node.peer(5).clean("one").subscribe("$share/g/t", 1);
        ScriptedMqttClient two = node.peer(5).begin("two").subscribe("$share/g/t", 1);
        node.peer(5).clean("writer").publish("t", 1, "1").publish("t", 1, "2");
        one.expect("PUBLISH t 1 q1 #1").expectNothing();
        two.expect("PUBLISH t 2 q1 #1").step(PUBACK, 1).expectNothing();
        one.vanish();
        two.expect("PUBLISH t 1 q1 #2 again").step(PUBACK, 2).expectNothing();
        assertThat(node.spools
                        .groups()
                        .show(MemoryMqttNode.SPOOL, "$share/g/t")
                        .join()
                        .getAcknowledged())
                .isEqualTo(2);
        two.send(two.packet(0xA2).two(3).properties("").text("$share/g/t")).expect("UNSUBACK [0]");
        assertThat(node.spools.groups().list(MemoryMqttNode.SPOOL, "").join().getGroups())
                .isEmpty();
    }

    @Test
    void theSpoolSeesTopicsAsSubjectsAndItsOwnMessagesReachSubscribers() {
        ScriptedMqttClient peer = node.peer(5)
                .clean("sensor")
                .publish("deck/1", 1, 0, pair("unit", "C") + pair("not a header", "x"), "21")
                .subscribe("#", 2);
        Message published = spooled().get(0).getMessage();
        assertThat(List.of(published.getSubject(), published.getSender(), published.getHeaders()))
                .containsExactly("deck/1", "sensor", Map.of("unit", "C"));
        node.service()
                .call(
                        MemoryMqttNode.SPOOL,
                        new SpoolMessage(Message.newBuilder().build()));
        node.service()
                .call(
                        MemoryMqttNode.SPOOL,
                        new SpoolMessage(Message.newBuilder()
                                .setSubject("order")
                                .setHeaders(Map.of("b", "2", "a", "1"))
                                .build()));
        peer.expect("PUBLISH order q2 #1 a=1,b=2");
    }

    @Test
    void aSpoolThatIsRemovedComesBackWithItsRetentionAndWithoutItsSessions() {
        ScriptedMqttClient before =
                node.peer(5).begin("c").publish("t", 1, RETAIN, "", "old").subscribe("u", 1);
        node.service().call(MemoryMqttNode.SPOOL, new RemoveSpool(true));
        node.pass(1);
        before.expect("DISCONNECT 89", ScriptedMqttClient.CLOSED);
        ScriptedMqttClient after = node.peer(5).begin("c").subscribe("#", 0);
        node.peer(5).clean("writer").publish("u", 1, "new");
        after.expect("PUBLISH u new q0");
        assertThat(node.spools.show(MemoryMqttNode.SPOOL).join().getKeepSettledForMillis())
                .isEqualTo(Duration.ofDays(7).toMillis());
    }

    @Test
    void idleConnectionsLogNothing() {
        node.peer(5).begin("c").subscribe("#", 1).subscribe("$share/g/t", 1);
        node.pass(5);
        int events = node.service().log().events().size();
        node.pass(600);
        assertThat(node.service().log().events()).hasSize(events);
    }
}
