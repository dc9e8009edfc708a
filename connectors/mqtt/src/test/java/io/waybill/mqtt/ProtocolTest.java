package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.CLEAN;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREC;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREL;
import static io.waybill.mqtt.MqttPacketBuilder.RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.WILL;
import static io.waybill.mqtt.MqttPacketBuilder.hexOf;
import static io.waybill.mqtt.MqttPacketBuilder.pair;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.MessagesDispatched;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The contract, and the statements that Mosquitto is lenient about or that need a clock. */
class ProtocolTest extends ProtocolContract {
    private final MemoryMqttNode node = new MemoryMqttNode(false);

    @Override
    ScriptedMqttClient peer(int version) {
        return node.peer(version);
    }

    @Override
    void expectEnd(ScriptedMqttClient peer, String code) {
        peer.expect("DISCONNECT " + code, ScriptedMqttClient.CLOSED);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "3.3.1-2 a duplicate at QoS 0, 38, 000174 00, 81",
        "3.3.4-6 a subscription id from a client, 30, 000174 02 0b01, 82",
        "3.3.2-14 a wildcard in a response topic, 30, 000174 04 08000123, 82",
        "1.5.5-1 a length in too many bytes, 30, 000174 8000, 82",
        "3.8.3-2 no filter, 82, 0001 00, 82",
        "3.8.3-5 reserved options, 82, 0001 00 000174 40, 81",
        "a payload format of 2, 30, 000174 02 0102, 82",
        "a retain handling of 3, 82, 0001 00 000174 30, 81",
        "3.8.3-4 no local when shared, 82, 0001 00 000a2473686172652f672f74 04, 82",
        "4.8.2-2 a share without a filter, 82, 0001 00 00082473686172652f67 00, 81",
        "3.10.3-2 no filter, a2, 0001 00, 82",
        "3.4.2-1 an unknown reason, 40, 0001 55, 82",
        "a late session expiry, e0, 00 05 1100000005, 82",
        "a ping with content, c0, 00, 81",
        "a server's packet, d0, '', 82",
        "4.12.0-7 AUTH, f0, '', 82"
    })
    void aStricterViolationEndsTheConnection(String name, String header, String rest, String code) {
        aViolationEndsTheConnection(name, Integer.parseInt(header, 16), rest, code);
    }

    /** 3.8.4-3 */
    @Test
    void aSubscriptionThatIsMadeAgainTakesTheNewOptions() {
        peer(5).clean("c")
                .subscribe("t", 0)
                .subscribe("t", 0x04)
                .publish("t", 1, "own")
                .expectNothing();
    }

    @Test
    void aPacketOverTheLimitIsRefusedByItsHeader() {
        ScriptedMqttClient peer = peer(5).clean("c");
        peer.write(HexFormat.of().parseHex("30ffffff7f"));
        expectEnd(peer, "95");
    }

    @Test
    void whatPassesALimitIsRefusedAndNeverAcknowledged() {
        String topic = "t".repeat(1025);
        ScriptedMqttClient five = peer(5).clean("five");
        five.send(five.publication(topic, 1, 0, 1, "", "x")).expect("PUBACK #1 90");
        five.send(five.publication("t", 2, 0, 2, "", "x".repeat(MemoryMqttNode.MAX_MESSAGE_BYTES + 1)))
                .expect("PUBREC #2 97");
        five.send(five.packet(0x82)
                        .two(3)
                        .properties("")
                        .text(topic)
                        .one(0)
                        .text("t")
                        .one(1))
                .expect("SUBACK [143, 1]");
        ScriptedMqttClient three = peer(3).clean("three");
        three.send(three.publication(topic, 1, 0, 1, "", "x")).expect(ScriptedMqttClient.CLOSED);
        five.expectNothing();
        peer(5).send(five.connect("c".repeat(256), CLEAN, 0, "")).expect("CONNACK 85", ScriptedMqttClient.CLOSED);
    }

    @Test
    void tooManyUnreleasedMessagesEndTheConnection() {
        ScriptedMqttClient peer = peer(5).clean("c");
        for (int id = 1; id <= PublishReceiver.RECEIVE_MAXIMUM; id++) {
            peer.send(peer.publication("t", 2, 0, id, "", "")).expect("PUBREC #" + id);
        }
        expectEnd(peer.send(peer.publication("t", 2, 0, 5000, "", "")), "93");
    }

    /** 3.1.2-22 */
    @Test
    void silenceEndsAConnectionButASlowPacketDoesNot() {
        ScriptedMqttClient stranger = peer(5);
        ScriptedMqttClient peer = peer(5);
        peer.send(peer.connect("c", CLEAN, 10, "")).expect("CONNACK 00");
        for (byte next : peer.publication("t", 1, 0, 1, "", "x").bytes()) {
            node.pass(14);
            peer.write(new byte[] {next});
        }
        peer.expect("PUBACK #1");
        node.pass(16);
        expectEnd(peer, "8d");
        assertThat(stranger.hasNext()).isTrue();
    }

    @Test
    void whatFollowsAConnectWaitsForItAndIsReadThoughTheClientHasGone() {
        ScriptedMqttClient reader = peer(3).clean("reader").subscribe("t", 0);
        ScriptedMqttClient hasty = peer(3);
        hasty.send(hasty.connect("hasty", CLEAN | WILL, 0, "").text("t").text("will"))
                .send(hasty.publication("t", 0, 0, 0, "", "x"))
                .send(hasty.packet(0xE0))
                .vanish();
        reader.expect("PUBLISH t x q0").expectNothing();
    }

    /** 3.3.2-5, 3.3.2-6 */
    @Test
    void aMessageExpiresAndShowsTheTimeThatItHasLeft() {
        peer(5).begin("reader").subscribe("#", 1).disconnect();
        peer(5).clean("writer")
                .publish("short", 1, RETAIN, "02 00000005", "x")
                .publish("long", 1, RETAIN, "02 00000064", "y");
        node.pass(30);
        peer(5).resume("reader")
                .expect("PUBLISH long y q1 #1 02:70")
                .subscribe("+", 0)
                .expect("PUBLISH long y q0 retained 02:70")
                .expectNothing();
    }

    /** 3.3.4-2, 3.3.4-4, 3.1.2-26 */
    @Test
    void overlappingSubscriptionsGetOneMessageAndARepeatedTopicAnAlias() {
        ScriptedMqttClient reader = peer(5);
        reader.send(reader.connect("reader", CLEAN, 0, "22 0001")).expect("CONNACK 00");
        reader.send(reader.packet(0x82).two(1).properties("0b02").text("#").one(0))
                .send(reader.packet(0x82).two(2).properties("0b03").text("a").one(1))
                .expect("SUBACK [0]", "SUBACK [1]");
        peer(5).clean("writer").publish("a", 1, "1").publish("b", 1, "2").publish("a", 0, "3");
        reader.expect("PUBLISH a 1 q1 #1 0b:2 0b:3 23:1", "PUBLISH b 2 q0 0b:2", "PUBLISH 3 q0 0b:2 0b:3 23:1");
    }

    @Test
    void aLargeBodyComesWholeBetweenItsNeighbours() {
        String body = new Random(1)
                .ints(300_000, 'a', 'z')
                .mapToObj(Character::toString)
                .collect(Collectors.joining());
        ScriptedMqttClient reader = peer(3).begin("reader").subscribe("t", 1);
        peer(3).clean("writer").publish("t", 1, "before").publish("t", 1, body).publish("t", 1, "after");
        reader.expect("PUBLISH t before q1 #1", "PUBLISH t " + body + " q1 #2", "PUBLISH t after q1 #3");
    }

    @Test
    void damagedPacketsNeverBreakTheServer() {
        Random random = new Random(7);
        ScriptedMqttClient witness = peer(5).clean("witness");
        for (int round = 0; round < Integer.getInteger("rounds", 3000); round++) {
            ScriptedMqttClient peer = peer(random.nextBoolean() ? 5 : 3);
            List<byte[]> packets = Stream.of(
                            peer.connect("c" + round, CLEAN | WILL | 0xC0, 60, "21 0010" + pair("a", "b"))
                                    .properties("18 00000001")
                                    .text("w")
                                    .text("x")
                                    .text("user")
                                    .text("secret"),
                            peer.packet(0x82)
                                    .two(1)
                                    .properties("0b05")
                                    .text("f/+/#")
                                    .one(2)
                                    .text("$share/g/f")
                                    .one(1),
                            peer.publication(
                                    "f/a/b", 2, 0, 1, "23 0001 02 00000009 03" + hexOf("t") + pair("a", "b"), "body"),
                            peer.packet(PUBREL).two(1),
                            peer.packet(PUBREC).two(1),
                            peer.packet(0xA2).two(2).properties("").text("f/+/#"),
                            peer.packet(0xE0))
                    .map(MqttPacketBuilder::bytes)
                    .toList();
            byte[] victim = packets.get(random.nextInt(packets.size()));
            random.ints(random.nextInt(1, 3), 0, victim.length)
                    .forEach(place -> victim[place] =
                            (byte) (random.nextBoolean() ? random.nextInt() : victim[place] ^ 1 << random.nextInt(8)));
            packets.forEach(peer::write);
            peer.vanish();
            // A damaged CONNECT may name another version, whose answers this peer cannot read.
            for (String line = "";
                    !line.equals(ScriptedMqttClient.CLOSED) && packets.indexOf(victim) > 0;
                    line = peer.next()) {
                assertThat(line).as("round " + round).isNotEqualTo("DISCONNECT 80");
            }
        }
        witness.publish("t", 2, "still there");
        assertThat(node.host.gaugeValues()).containsEntry("waybill.mqtt.connections[]", 1L);
    }

    @Test
    void aPacketWithTooManyPropertiesOrFiltersEndsTheConnection() {
        ScriptedMqttClient peer =
                peer(5).clean("c").publish("t", 1, 0, pair("k", "v").repeat(1024), "x");
        expectEnd(peer.send(peer.publication("t", 1, 0, 1, pair("k", "v").repeat(100_000), "x")), "95");
        ScriptedMqttClient other = peer(5).clean("c");
        expectEnd(other.send(other.packet(0x82).two(1).properties("").hex("00017400".repeat(2049))), "97");
    }

    @Test
    void connectionsThatOnlyAnnounceLargePacketsHoldUpNobody() {
        IntStream.range(0, 200)
                .forEach(number ->
                        peer(3).clean("idle" + number).write(HexFormat.of().parseHex("30ffff3f0001")));
        peer(3).clean("writer").publish("t", 1, "x".repeat(500_000));
    }

    @Test
    void thoseThatStallInTheMiddleOfOneAreEndedOnceOthersWaitForTheMemory() {
        byte[] most = Arrays.copyOf(
                peer(3).publication("t", 0, 0, 0, "", "x".repeat(1 << 20)).bytes(), 1 << 20);
        IntStream.range(0, 66)
                .forEach(number -> peer(3).clean("stalled" + number).write(most));
        ScriptedMqttClient writer = peer(3).clean("writer");
        writer.send(writer.publication("t", 1, 0, 1, "", "x".repeat(500_000)));
        assertThat(writer.hasNext()).isFalse();
        node.pass(21);
        writer.expect("PUBACK #1");
    }

    @Test
    void anExpiryOfZeroReachesOnlyThoseWhoAreConnected() {
        peer(5).begin("away").subscribe("t", 1).disconnect();
        ScriptedMqttClient present = peer(3).clean("present").subscribe("t", 0);
        peer(5).clean("writer").publish("t", 1, RETAIN, "02 00000000", "now");
        present.expect("PUBLISH t now q0");
        peer(5).resume("away").expectNothing().subscribe("t", 1).expectNothing();
        node.pass(1);
        assertThat(node.spools.show(MemoryMqttNode.SPOOL).join().getExpired()).isEqualTo(1);
    }

    @Test
    void manyFiltersShareOnePassOverTheRetainedValuesAndEachGetsItsOwn() {
        ScriptedMqttClient writer = peer(3).clean("writer");
        IntStream.range(0, 3000)
                .forEach(number -> writer.send(writer.publication(number + "/k" + number, 0, RETAIN, 0, "", "x")));
        writer.publish("7", 1, RETAIN, "", "x");
        ScriptedMqttClient reader = peer(3).begin("reader");
        MqttPacketBuilder filters = reader.packet(0x82).two(1).text("7/#").one(0);
        IntStream.range(0, 300).forEach(number -> filters.text("+/k" + number).one(0));
        assertThat(reader.send(filters).next()).startsWith("SUBACK");

        assertThat(Stream.generate(reader::next).limit(302))
                .containsExactlyInAnyOrderElementsOf(Stream.concat(
                                Stream.of("7", "7/k7"),
                                IntStream.range(0, 300).mapToObj(number -> number + "/k" + number))
                        .map(topic -> "PUBLISH " + topic + " x q0 retained")
                        .toList());
        reader.expectNothing().disconnect();
        assertThat(node.service().log().events())
                .filteredOn(event -> event.payload() instanceof MessagesDispatched)
                .hasSizeLessThan(10);
        peer(3).resume("reader").expectNothing();
    }
}
