package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.CLEAN;
import static io.waybill.mqtt.MqttPacketBuilder.RETAIN;
import static io.waybill.mqtt.MqttPacketBuilder.WILL;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Sha256;
import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.RevokeToken;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.access.TokenRulebook;
import io.waybill.eventlog.access.TokenSecrets;
import java.util.List;
import java.util.Map;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each packet that needs a right, with each kind of token. Here a token's text is its name. */
class RightsTest {
    private static final int LOGIN = 0xC0;
    private static final Map<String, Privilege> TOKENS = Map.of(
            "reader", new Privilege(Right.READ, "spool", "mqtt/deck/"),
            "writer", new Privilege(Right.WRITE, "spool", "mqtt/deck/"),
            "all", new Privilege(Right.WRITE, "spool", "mqtt"),
            "admin", new Privilege(Right.ADMIN, "spool", "mqtt"),
            "elsewhere", new Privilege(Right.ADMIN, "spool", "orders"));

    private final MemoryMqttNode node = new MemoryMqttNode(true);

    @BeforeEach
    void createTokens() {
        TOKENS.forEach((name, privilege) ->
                change(name, new CreateToken(name, name, new Sha256(TokenSecrets.digest(name)), List.of(privilege))));
    }

    private void change(String name, SpecificRecord command) {
        node.authenticator.service().orElseThrow().submit("root", List.of(Call.of(name, command)));
        node.pass(1);
    }

    private ScriptedMqttClient login(int version, String id, String token) {
        ScriptedMqttClient peer = node.peer(version);
        return peer.send(peer.lasting(id, LOGIN).text("user").text(token));
    }

    @ParameterizedTest
    @CsvSource({
        "5,'',87",
        "5,wrong,86",
        "5,elsewhere,87",
        "5,reader,00",
        "3,'',05",
        "3,wrong,04",
        "3,elsewhere,05",
        "3,reader,00"
    })
    void connect(int version, String token, String code) {
        assertThat(login(version, "c", token).next()).isEqualTo("CONNACK " + code);
    }

    @ParameterizedTest
    @CsvSource({"reader,deck/a,87", "writer,deck/a,00", "writer,hold/a,87", "all,hold/a,00"})
    void will(String token, String topic, String code) {
        ScriptedMqttClient peer = node.peer(5);
        peer.send(peer.connect("c", CLEAN | WILL | LOGIN, 0, "")
                .properties("")
                .text(topic)
                .text("x")
                .text("user")
                .text(token));
        assertThat(peer.next()).isEqualTo("CONNACK " + code);
    }

    @ParameterizedTest
    @CsvSource({
        "5,reader,deck/a,1,PUBACK #1 87",
        "5,writer,deck/a,1,PUBACK #1",
        "5,writer,decks,2,PUBREC #1 87",
        "5,writer,hold/a,0,DISCONNECT 87",
        "3,writer,hold/a,1,closed",
        "3,all,hold/a,1,PUBACK #1"
    })
    void publish(int version, String token, String topic, int qos, String answer) {
        ScriptedMqttClient peer = login(version, "c", token).expect("CONNACK 00");
        peer.send(peer.publication(topic, qos, 0, 1, "", "x")).expect(answer);
        assertThat(node.spools.show(MemoryMqttNode.SPOOL).join().getMessages())
                .isEqualTo(answer.equals("PUBACK #1") ? 1 : 0);
    }

    @ParameterizedTest
    @CsvSource({
        "5,reader,deck/#,1",
        "5,reader,$share/g/deck/+,1",
        "5,reader,'#',135",
        "5,reader,+/a,135",
        "5,reader,$share/deck/hold,135",
        "3,reader,hold/a,128",
        "3,all,'#',1"
    })
    void subscribe(int version, String token, String filter, int code) {
        ScriptedMqttClient peer = login(version, "c", token).expect("CONNACK 00");
        assertThat(peer.send(peer.packet(0x82)
                                .two(1)
                                .properties("")
                                .text(filter)
                                .one(1))
                        .next())
                .isEqualTo("SUBACK [" + code + "]");
    }

    @Test
    void aFilterBringsNoTopicOutsideThePrefix() {
        ScriptedMqttClient writer = login(5, "w", "all").expect("CONNACK 00").publish("deck", 1, RETAIN, "", "kept");
        ScriptedMqttClient reader = login(5, "r", "reader").expect("CONNACK 00").subscribe("deck/#", 0);
        writer.publish("deck", 1, "live").publish("deck/a", 1, "allowed");
        reader.expect("PUBLISH deck/a allowed q0");
    }

    @Test
    void onlyAnAdministratorTakesTheSessionOfAnotherPrincipal() {
        ScriptedMqttClient owner = login(5, "c", "writer").expect("CONNACK 00");
        login(5, "c", "all").expect("CONNACK 87", ScriptedMqttClient.CLOSED);
        owner.expectNothing();
        login(5, "c", "admin").expect("CONNACK 00 resumed");
        owner.expect("DISCONNECT 8e");
    }

    @Test
    void aNodeThatCannotConfirmItsTokensLetsNobodyInUntilItCan() {
        node.host.service(TokenRulebook.RULES).setReachable(false);
        node.pass(40);
        login(5, "c", "writer").expect("CONNACK 89", ScriptedMqttClient.CLOSED);
        node.host.service(TokenRulebook.RULES).setReachable(true);
        login(5, "c", "writer").expect("CONNACK 00");
    }

    @Test
    void revokingATokenEndsItsConnections() {
        ScriptedMqttClient peer = login(5, "c", "writer").expect("CONNACK 00");
        change("writer", new RevokeToken("writer"));
        peer.expect("DISCONNECT 87", ScriptedMqttClient.CLOSED);
    }
}
