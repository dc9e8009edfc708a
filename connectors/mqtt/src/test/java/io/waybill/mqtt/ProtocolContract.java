package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.CLEAN;
import static io.waybill.mqtt.MqttPacketBuilder.DUP;
import static io.waybill.mqtt.MqttPacketBuilder.PUBACK;
import static io.waybill.mqtt.MqttPacketBuilder.PUBCOMP;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREC;
import static io.waybill.mqtt.MqttPacketBuilder.PUBREL;
import static io.waybill.mqtt.MqttPacketBuilder.RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.WILL;
import static io.waybill.mqtt.MqttPacketBuilder.WILL_RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.hexOf;
import static io.waybill.mqtt.MqttPacketBuilder.pair;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.HexFormat;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Exchanges that go the same way with this server and with Mosquitto. A number such as 3.1.2-8 names a normative statement of MQTT 5. */
abstract class ProtocolContract {
    abstract ScriptedMqttClient peer(int version);

    static Stream<Arguments> versionsAndQualities() {
        return Stream.of(3, 5)
                .flatMap(version -> IntStream.range(0, 9).mapToObj(both -> Arguments.of(version, both / 3, both % 3)));
    }

    /** 3.8.4-8 */
    @ParameterizedTest
    @MethodSource("versionsAndQualities")
    void aMessageComesAtTheLowerOfTheTwoQualities(int version, int published, int granted) {
        ScriptedMqttClient reader = peer(version).clean("reader").subscribe("a/+", granted);
        peer(version).clean("writer").publish("a/b", published, "x");
        int qos = Math.min(published, granted);
        reader.expect("PUBLISH a/b x q" + qos + (qos > 0 ? " #1" : ""));
        if (qos == 2) {
            reader.step(PUBREC, 1).expect("PUBREL #1").step(PUBCOMP, 1);
        }
        reader.expectNothing();
    }

    /** 4.7.1, 4.7.2-1, 4.7.3-4 */
    @ParameterizedTest
    @CsvSource({
        "a/#,a,true",
        "a/+,a,false",
        "a/+,a/,true",
        "+/+,/a,true",
        "+,/a,false",
        "'#',$x/a,false",
        "+/a,$x/a,false",
        "$x/#,$x/a,true",
        "A,a,false",
        "a b/+,a b/\u00e4,true",
        "a/+,a/e\u0301,true"
    })
    void filtersMatchByLevel(String filter, String topic, boolean matches) {
        ScriptedMqttClient reader = peer(5).clean("reader").subscribe(filter, 0).subscribe("the/very/end", 0);
        peer(5).clean("writer").publish(topic, 1, "x").publish("the/very/end", 1, "y");
        if (matches) {
            reader.expect("PUBLISH " + topic + " x q0");
        }
        reader.expect("PUBLISH the/very/end y q0");
    }

    /** 3.3.1-5 to 3.3.1-9 */
    @ParameterizedTest
    @ValueSource(ints = {3, 5})
    void anEmptyRetainedMessageClearsItsTopicAndReachesPresentSubscribers(int version) {
        ScriptedMqttClient writer = peer(version)
                .clean("writer")
                .publish("t", 1, RETAIN, "", "old")
                .publish("t", 1, RETAIN, "", "new")
                .publish("t", 1, "passing");
        ScriptedMqttClient present =
                peer(version).clean("present").subscribe("#", 0).expect("PUBLISH t new q0 retained");
        writer.publish("t", 1, RETAIN, "", "");
        present.expect("PUBLISH t q0");
        peer(version).clean("late").subscribe("#", 0).expectNothing();
    }

    /** 3.3.1-10 to 3.3.1-13, 3.8.3-3, 3.8.4-4 */
    @Test
    void aSubscriptionsOptionsChooseWhatItGets() {
        ScriptedMqttClient writer = peer(5).clean("writer").publish("t", 1, RETAIN, "", "kept");
        ScriptedMqttClient reader = peer(5).clean("reader")
                .subscribe("t", 0x10)
                .expect("PUBLISH t kept q0 retained")
                .subscribe("t", 0x10)
                .expectNothing();
        reader.subscribe("t", 0x00).expect("PUBLISH t kept q0 retained");
        ScriptedMqttClient choosy = peer(5).clean("choosy").subscribe("t", 0x2C).publish("t", 1, "own");
        writer.publish("t", 1, RETAIN, "", "other");
        choosy.expect("PUBLISH t other q0 retained");
    }

    /** 3.3.2-4, 3.3.2-15 to 3.3.2-20, 3.3.4-3 */
    @Test
    void propertiesArriveUnalteredAndInOrder() {
        ScriptedMqttClient reader = peer(5).clean("reader");
        reader.send(reader.packet(0x82).two(1).properties("0b 2a").text("t").one(0))
                .expect("SUBACK [0]");
        peer(5).clean("writer")
                .publish(
                        "t",
                        1,
                        0,
                        "0101 03" + hexOf("text/plain") + "08" + hexOf("back") + "09 0002 00ff" + pair("z", "1")
                                + pair("a b", "2") + pair("z", "3"),
                        "x");
        reader.expect("PUBLISH t x q0 01:1 03:text/plain 08:back 09:00ff 0b:42 z=1,a b=2,z=3");
    }

    /** 3.3.2-7, 3.3.2-12 */
    @Test
    void anAliasStandsForItsTopicOnOneConnection() {
        ScriptedMqttClient reader = peer(5).clean("reader").subscribe("#", 0);
        peer(5).clean("writer")
                .publish("t", 1, 0, "23 0001", "1")
                .publish("", 1, 0, "23 0001", "2")
                .disconnect();
        reader.expect("PUBLISH t 1 q0", "PUBLISH t 2 q0");
        ScriptedMqttClient again = peer(5).clean("writer");
        assertThat(again.send(again.publication("", 1, 0, 1, "23 0001", "3")).next())
                .startsWith("DISCONNECT");
    }

    /** 3.1.2-24, 3.1.2-25 */
    @Test
    void aMessageThatIsTooLargeForASubscriberIsPassedOver() {
        ScriptedMqttClient reader = peer(5);
        reader.send(reader.connect("reader", CLEAN, 0, "27 00000040"))
                .expect("CONNACK 00")
                .subscribe("t", 0);
        peer(5).clean("writer").publish("t", 1, "x".repeat(64)).publish("t", 1, "small");
        reader.expect("PUBLISH t small q0");
    }

    /** 3.3.4-9 */
    @Test
    void noMoreIsSentThanTheSubscriberTakesAtOnce() {
        ScriptedMqttClient reader = peer(5);
        reader.send(reader.connect("reader", CLEAN, 0, "21 0001"))
                .expect("CONNACK 00")
                .subscribe("t", 1);
        peer(5).clean("writer").publish("t", 1, "1").publish("t", 1, "2");
        reader.expect("PUBLISH t 1 q1 #1").expectNothing().step(PUBACK, 1).expect("PUBLISH t 2 q1 #2");
    }

    /** 3.1.2-4, 3.1.2-5, 3.2.2-2, 3.2.2-3 */
    @ParameterizedTest
    @ValueSource(ints = {3, 5})
    void aSessionKeepsItsSubscriptionsAndMessagesUntilACleanStart(int version) {
        peer(version).begin("reader").subscribe("t", 1).disconnect();
        ScriptedMqttClient writer = peer(version)
                .clean("writer")
                .publish("t", 0, "0")
                .publish("t", 1, "1")
                .publish("t", 2, "2");
        peer(version)
                .resume("reader")
                .expect("PUBLISH t 1 q1 #1", "PUBLISH t 2 q1 #2")
                .disconnect();
        ScriptedMqttClient fresh = peer(version).clean("reader");
        writer.publish("t", 1, "3");
        fresh.expectNothing();
    }

    /** 4.3.3-10, 4.3.3-11, 4.4.0-1 */
    @ParameterizedTest
    @ValueSource(ints = {3, 5})
    void aPublisherThatReconnectsInTheMiddleOfQos2CausesOneDelivery(int version) {
        ScriptedMqttClient reader = peer(version).clean("reader").subscribe("t", 0);
        ScriptedMqttClient writer = peer(version).begin("writer");
        writer.send(writer.publication("t", 2, 0, 5, "", "once"))
                .expect("PUBREC #5")
                .vanish();
        peer(version)
                .resume("writer")
                .send(writer.publication("t", 2, DUP, 5, "", "once"))
                .expect("PUBREC #5")
                .step(PUBREL, 5)
                .expect("PUBCOMP #5")
                .vanish();
        peer(version)
                .resume("writer")
                .step(PUBREL, 5)
                .expect("PUBCOMP #5")
                .send(writer.publication("t", 2, 0, 5, "", "next"))
                .expect("PUBREC #5")
                .step(PUBREL, 5);
        reader.expect("PUBLISH t once q0", "PUBLISH t next q0").expectNothing();
    }

    /** 3.3.1-1, 4.3.3-6, 4.4.0-1 */
    @ParameterizedTest
    @ValueSource(ints = {3, 5})
    void aSubscriberThatReconnectsInTheMiddleOfQos2GoesOnUnderThePacketId(int version) {
        ScriptedMqttClient reader = peer(version).begin("reader").subscribe("t", 2);
        peer(version).clean("writer").publish("t", 2, "x");
        reader.expect("PUBLISH t x q2 #1").vanish();
        peer(version)
                .resume("reader")
                .expect("PUBLISH t x q2 #1 again")
                .step(PUBREC, 1)
                .expect("PUBREL #1")
                .vanish();
        peer(version).resume("reader").expect("PUBREL #1").step(PUBCOMP, 1).disconnect();
        peer(version).resume("reader").expectNothing();
    }

    /** 3.1.2-8, 3.1.2-10, 3.1.2-15 */
    @ParameterizedTest
    @ValueSource(ints = {3, 5})
    void aWillIsPublishedUnlessItsClientSaysFarewell(int version) {
        ScriptedMqttClient reader = peer(version).clean("reader").subscribe("will/#", 0);
        ScriptedMqttClient polite = peer(version);
        polite.send(polite.connect("polite", CLEAN | WILL, 0, "")
                        .properties("")
                        .text("will/polite")
                        .text("x"))
                .expect("CONNACK 00")
                .disconnect();
        ScriptedMqttClient lost = peer(version);
        lost.send(lost.connect("lost", CLEAN | WILL | WILL_RETAIN, 0, "")
                        .properties("")
                        .text("will/lost")
                        .text("gone"))
                .expect("CONNACK 00")
                .vanish();
        reader.expect("PUBLISH will/lost gone q0").subscribe("will/#", 0).expect("PUBLISH will/lost gone q0 retained");
    }

    @Test
    void aDisconnectCanAskForTheWill() {
        ScriptedMqttClient reader = peer(5).clean("reader").subscribe("will", 0);
        ScriptedMqttClient leaver = peer(5);
        leaver.send(leaver.connect("leaver", CLEAN | WILL, 0, "")
                        .properties(pair("a", "b"))
                        .text("will")
                        .text("x"))
                .expect("CONNACK 00")
                .send(leaver.packet(0xE0).one(4));
        reader.expect("PUBLISH will x q0 a=b");
    }

    /** 3.10.4-1, 3.10.4-2, 3.10.4-5 */
    @ParameterizedTest
    @ValueSource(ints = {3, 5})
    void anUnsubscribeEndsJustItsFilter(int version) {
        ScriptedMqttClient reader =
                peer(version).clean("reader").subscribe("a", 0).subscribe("b", 0);
        reader.send(reader.packet(0xA2).two(3).properties("").text("a").text("#"))
                .expect(version == 5 ? "UNSUBACK [0, 17]" : "UNSUBACK []");
        peer(version).clean("writer").publish("a", 1, "1").publish("b", 1, "2");
        reader.expect("PUBLISH b 2 q0");
    }

    /** 3.1.3-6, 3.1.3-8, 3.1.2-2, 3.1.4-4 */
    @Test
    void aConnectThatCannotBeServedGetsItsCode() {
        ScriptedMqttClient three = peer(3);
        three.send(three.connect("", 0, 0, "")).expect("CONNACK 02", ScriptedMqttClient.CLOSED);
        peer(3).send(three.packet(0x10).text("MQTT").one(9).one(CLEAN).two(0).text("c"))
                .expect("CONNACK 01", ScriptedMqttClient.CLOSED);
        peer(3).send(three.packet(0x10).text("MQIsdp").one(3).one(CLEAN).two(0).text("old"))
                .expect("CONNACK 00");
        peer(3).clean("");
        ScriptedMqttClient five = peer(5);
        five.send(five.connect("c", CLEAN, 0, "15" + hexOf("SCRAM-SHA-1")))
                .expect("CONNACK 8c", ScriptedMqttClient.CLOSED);
    }

    /** 3.1.0-1, 3.1.2-1, 3.1.2-3, 3.1.2-12, and 3.1.2-22 of MQTT 3.1.1 */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "c000",
                "100b 0002686a 04 02 0000 000163",
                "100d 00044d515454 04 03 0000 000163",
                "1013 00044d515454 04 1e 0000 000163 000174 000178",
                "1010 00044d515454 04 42 0000 000163 000170",
                "10ffffffff01"
            })
    void aBadFirstPacketGetsNoAnswer(String digits) {
        ScriptedMqttClient peer = peer(3);
        peer.write(HexFormat.of().parseHex(digits.replace(" ", "")));
        peer.expect(ScriptedMqttClient.CLOSED);
    }

    /** Each with its first byte, the rest of it in MQTT 5, and the reason code that this server gives. */
    static Stream<Arguments> violations() {
        return Stream.of(
                Arguments.of("3.1.0-2 a second CONNECT", 0x10, "00044d515454 05 02 0000 00 000163", "82"),
                Arguments.of("3.3.1-4 QoS 3", 0x36, "000174 0001 00", "81"),
                Arguments.of("2.2.1-3 packet id 0", 0x32, "000174 0000 00", "81"),
                Arguments.of("3.3.2-2 a wildcard in a topic", 0x30, "000123 00", "81"),
                Arguments.of("4.7.3-1 no topic", 0x30, "0000 00", "82"),
                Arguments.of("1.5.4-1 a surrogate", 0x30, "0003eda080 00", "81"),
                Arguments.of("1.5.4-2 U+0000", 0x30, "00026100 00", "81"),
                Arguments.of("3.3.2-8 alias 0", 0x30, "000174 03 230000", "94"),
                Arguments.of("3.3.2-9 an alias over the maximum", 0x30, "000174 03 23ffff", "94"),
                Arguments.of("a property twice", 0x30, "000174 04 0101 0101", "82"),
                Arguments.of("a property of another packet", 0x30, "000174 03 210001", "82"),
                Arguments.of("a topic past the packet's end", 0x30, "000974", "81"),
                Arguments.of("3.8.1-1 a SUBSCRIBE's flags", 0x80, "0001 00 000174 00", "81"),
                Arguments.of("3.8.3-5 a subscription at QoS 3", 0x82, "0001 00 000174 03", "81"),
                Arguments.of("4.7.1-1 # before the end", 0x82, "0001 00 0003232f61 00", "81"),
                Arguments.of("4.7.1-2 + within a level", 0x82, "0001 00 0002612b 00", "81"),
                Arguments.of("4.7.3-1 an empty filter", 0x82, "0001 00 0000 00", "81"),
                Arguments.of("subscription id 0", 0x82, "0001 02 0b00 000174 00", "82"),
                Arguments.of("3.10.1-1 an UNSUBSCRIBE's flags", 0xA0, "0001 00 000174", "81"),
                Arguments.of("3.6.1-1 a PUBREL's flags", 0x60, "0001", "81"),
                Arguments.of("the packet type 0", 0x00, "", "81"));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("violations")
    void aViolationEndsTheConnection(String name, int header, String rest, String code) {
        ScriptedMqttClient peer = peer(5).clean("c");
        expectEnd(peer.send(peer.packet(header).hex(rest)), code);
    }

    abstract void expectEnd(ScriptedMqttClient peer, String code);
}
