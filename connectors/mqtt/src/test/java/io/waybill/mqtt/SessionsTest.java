package io.waybill.mqtt;

import static io.waybill.mqtt.Packet.CLEAN;
import static io.waybill.mqtt.Packet.PUBACK;
import static io.waybill.mqtt.Packet.RETAIN;
import static io.waybill.mqtt.Packet.WILL;
import static io.waybill.mqtt.Packet.WILL_RETAIN;
import static io.waybill.mqtt.Packet.pair;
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
    private final MemoryDoor door = new MemoryDoor(false);

    private static Peer withWill(Peer peer, String id, int flags, String properties, String body) {
        return peer.send(peer.lasting(id, WILL | flags)
                .properties(properties)
                .text("will")
                .text(body));
    }

    private List<Held> spooled() {
        return door.spools
                .service()
                .read(MemoryDoor.SPOOL, new ReadSubjects(0L, List.of(), 1 << 20), SubjectPage.class)
                .join()
                .getMessages();
    }

    @Test
    void aSecondConnectionClosesTheFirstWhoseLateEndLeavesTheSessionAndItsWillAlone() {
        Peer watcher = door.peer(5).clean("watcher").subscribe("will", 0);
        Peer first =
                withWill(door.peer(5), "c", 0, "", "first").expect("CONNACK 00").subscribe("t", 1);
        Peer second = withWill(door.peer(5), "c", 0, "", "second").expect("CONNACK 00 resumed");
        first.expect("DISCONNECT 8e", Peer.CLOSED).vanish();
        watcher.expect("PUBLISH will first q0").publish("t", 1, "x");
        second.expect("PUBLISH t x q1 #1").vanish();
        watcher.expect("PUBLISH will second q0").expectNothing();
    }

    @Test
    void aLastingConnectionInheritsNothingFromACleanOne() {
        door.peer(3).clean("c").subscribe("t", 1);
        Peer heir = door.peer(3).begin("c");
        door.peer(3).clean("writer").publish("t", 1, "x");
        heir.expectNothing();
    }

    @Test
    void afterAKillTheWillOfAClientThatNeverReturnsIsPublishedAndRetained() {
        withWill(door.peer(3), "c", WILL_RETAIN, "", "gone").expect("CONNACK 00");
        door.crash();
        door.pass(1);
        door.peer(3).clean("watcher").subscribe("will", 0).expect("PUBLISH will gone q0 retained");
    }

    @Test
    void aDelayedWillWaitsAndIsVoidIfTheSessionGoesOn() {
        Peer watcher = door.peer(5).clean("watcher").subscribe("will", 0);
        withWill(door.peer(5), "c", 0, "18 0000000a", "first")
                .expect("CONNACK 00")
                .vanish();
        door.pass(9);
        withWill(door.peer(5), "c", 0, "18 0000000a", "second")
                .expect("CONNACK 00 resumed")
                .vanish();
        door.pass(9);
        watcher.expectNothing();
        door.pass(2);
        watcher.expect("PUBLISH will second q0").expectNothing();
    }

    @Test
    void aSessionMovesToAnotherNodeAndThatNodesDeathPublishesItsWill() {
        MemoryHost second = new MemoryHost(door.clock);
        MqttServer other = door.secondDoor(second);
        Peer watcher = door.peer(5).clean("watcher").subscribe("will", 0);
        Peer here = door.peer(5).begin("c").subscribe("t", 2);
        watcher.publish("t", 2, "x");
        here.expect("PUBLISH t x q2 #1");
        withWill(door.peer(5, other), "c", 0, "", "gone").expect("CONNACK 00 resumed", "PUBLISH t x q2 #1 again");
        door.pass(60);
        here.expect("DISCONNECT 8e", Peer.CLOSED);
        watcher.expectNothing();
        second.crash();
        door.host.meet("second", null);
        door.pass(30);
        watcher.expect("PUBLISH will gone q0");
    }

    @Test
    void aSubscriberThatNeverReadsSlowsOnlyItselfAndLosesNothing() {
        MemoryDoor.MemoryPeer slow = door.peer(3);
        slow.clean("slow").subscribe("t", 0);
        slow.reads = false;
        Peer quick = door.peer(3).clean("quick").subscribe("t", 0);
        Peer writer = door.peer(3).clean("writer");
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
        MemoryDoor.MemoryPeer deaf = door.peer(3);
        deaf.clean("deaf");
        deaf.reads = false;
        IntStream.range(0, 1000).forEach(ping -> deaf.send(deaf.packet(0xC0)));
        assertThat(deaf.listenedTo).isFalse();
        deaf.readOn();
        IntStream.range(0, 1000).forEach(ping -> deaf.expect("PINGRESP"));
    }

    @Test
    void nothingIsAcknowledgedWhileTheLogIsOutOfReachAndNothingDoubledAfterwards() {
        Peer writer = door.peer(5).clean("writer");
        door.service().setReachable(false);
        writer.send(writer.publication("t", 1, 0, 1, "", "1")).send(writer.publication("t", 1, 0, 2, "", "2"));
        door.pass(3);
        assertThat(writer.hasNext()).isFalse();
        door.peer(5).send(writer.connect("late", CLEAN, 0, "")).expect("CONNACK 88");
        door.service().setReachable(true);
        door.service().loseNextAnswer();
        door.pass(6);
        writer.expect("PUBACK #1", "PUBACK #2");
        assertThat(spooled()).hasSize(2);
    }

    @Test
    void manyRetainedValuesAllComeThoughTheNodeIsKilledMeanwhile() {
        Peer writer = door.peer(3).clean("writer");
        IntStream.range(1000, 1600).forEach(number -> writer.publish("v/" + number, 1, RETAIN, "", "x".repeat(200)));
        door.peer(3).begin("reader").subscribe("v/+", 1).next();
        door.crash();
        Peer reader = door.peer(3).resume("reader");
        for (int number = 1000; number < 1600; number++) {
            MqttPublishVariableHeader header = ((MqttPublishMessage) reader.nextMessage()).variableHeader();
            assertThat(header.topicName()).isEqualTo("v/" + number);
            reader.step(PUBACK, header.packetId());
        }
        reader.expectNothing();
    }

    @Test
    void aSharedSubscriptionIsAGroupThatGivesEachMessageToOneMember() {
        Peer one = door.peer(5).clean("one").subscribe("$share/g/t", 1);
        Peer two = door.peer(5).begin("two").subscribe("$share/g/t", 1);
        door.peer(5).clean("writer").publish("t", 1, "1").publish("t", 1, "2");
        one.expect("PUBLISH t 1 q1 #1").expectNothing();
        two.expect("PUBLISH t 2 q1 #1").step(PUBACK, 1).expectNothing();
        one.vanish();
        two.expect("PUBLISH t 1 q1 #2 again").step(PUBACK, 2).expectNothing();
        assertThat(door.spools
                        .groups()
                        .show(MemoryDoor.SPOOL, "$share/g/t")
                        .join()
                        .getAcknowledged())
                .isEqualTo(2);
        two.send(two.packet(0xA2).two(3).properties("").text("$share/g/t")).expect("UNSUBACK [0]");
        assertThat(door.spools.groups().list(MemoryDoor.SPOOL, "").join().getGroups())
                .isEmpty();
    }

    @Test
    void theSpoolSeesTopicsAsSubjectsAndItsOwnMessagesReachSubscribers() {
        Peer peer = door.peer(5)
                .clean("sensor")
                .publish("deck/1", 1, 0, pair("unit", "C") + pair("not a header", "x"), "21")
                .subscribe("#", 2);
        Message published = spooled().get(0).getMessage();
        assertThat(List.of(published.getSubject(), published.getSender(), published.getHeaders()))
                .containsExactly("deck/1", "sensor", Map.of("unit", "C"));
        door.service()
                .call(MemoryDoor.SPOOL, new SpoolMessage(Message.newBuilder().build()));
        door.service()
                .call(
                        MemoryDoor.SPOOL,
                        new SpoolMessage(Message.newBuilder()
                                .setSubject("order")
                                .setHeaders(Map.of("b", "2", "a", "1"))
                                .build()));
        peer.expect("PUBLISH order q2 #1 a=1,b=2");
    }

    @Test
    void aSpoolThatIsRemovedComesBackWithItsRetentionAndWithoutItsSessions() {
        Peer before = door.peer(5).begin("c").publish("t", 1, RETAIN, "", "old").subscribe("u", 1);
        door.service().call(MemoryDoor.SPOOL, new RemoveSpool(true));
        door.pass(1);
        before.expect("DISCONNECT 89", Peer.CLOSED);
        Peer after = door.peer(5).begin("c").subscribe("#", 0);
        door.peer(5).clean("writer").publish("u", 1, "new");
        after.expect("PUBLISH u new q0");
        assertThat(door.spools.show(MemoryDoor.SPOOL).join().getKeepSettledForMillis())
                .isEqualTo(Duration.ofDays(7).toMillis());
    }

    @Test
    void idleConnectionsLogNothing() {
        door.peer(5).begin("c").subscribe("#", 1).subscribe("$share/g/t", 1);
        door.pass(5);
        int events = door.service().log().events().size();
        door.pass(600);
        assertThat(door.service().log().events()).hasSize(events);
    }
}
