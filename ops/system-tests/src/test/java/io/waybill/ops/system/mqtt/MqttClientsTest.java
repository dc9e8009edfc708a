package io.waybill.ops.system.mqtt;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.hivemq.client.mqtt.MqttClient;
import com.hivemq.client.mqtt.MqttGlobalPublishFilter;
import com.hivemq.client.mqtt.datatypes.MqttQos;
import com.hivemq.client.mqtt.mqtt3.Mqtt3BlockingClient;
import com.hivemq.client.mqtt.mqtt3.message.publish.Mqtt3Publish;
import com.hivemq.client.mqtt.mqtt5.Mqtt5BlockingClient;
import com.hivemq.client.mqtt.mqtt5.message.publish.Mqtt5Publish;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Secured;
import io.waybill.ops.system.Shared;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Three families of client that share no code with Waybill, at each QoS and in both versions. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MqttClientsTest {
    private final String topic = Shared.freshName();
    private final Mosquitto mosquitto = new Mosquitto(NODE);

    @Tag("interop")
    @ParameterizedTest
    @CsvSource({"311,0", "311,1", "311,2", "5,0", "5,1", "5,2"})
    void mosquittosClientsExchangeARetainedAndALiveMessage(String version, int qos) throws IOException {
        mosquitto.pub("-V %s -q %s -t %s -r -m kept", version, qos, topic);
        Process reader =
                mosquitto.start("mosquitto_sub", "-V %s -q %s -t %s -C 2 -W 60 -F %s", version, qos, topic, "%q %p");
        BufferedReader lines = reader.inputReader(UTF_8);
        assertThat(lines.readLine()).isEqualTo(qos + " kept");
        mosquitto.pub("-V %s -q %s -t %s -m live", version, qos, topic);
        assertThat(lines.lines()).containsExactly(qos + " live");
    }

    @Test
    @Tag("interop")
    void npmsClientGetsWhatWaitedForItsSession() throws IOException {
        assertThat(Cli.tool(
                                "node src/test/node/mqtt-exchange.js mqtt://127.0.0.1:%s %s",
                                NODE.mqtt().getPort(), topic)
                        .lines())
                .containsExactlyElementsOf(Stream.of("4 ", "5 ")
                        .flatMap(version -> Stream.of("0 back", "1 away", "1 back", "2 away", "2 back")
                                .map(version::concat))
                        .toList());
    }

    @ParameterizedTest
    @EnumSource
    void hiveMqsClientSendsALargeBodyFromEachVersionToBoth(MqttQos qos) throws InterruptedException {
        Mqtt3BlockingClient three = MqttClient.builder()
                .serverAddress(NODE.mqtt())
                .useMqttVersion3()
                .buildBlocking();
        Mqtt5BlockingClient five = MqttClient.builder()
                .serverAddress(NODE.mqtt())
                .useMqttVersion5()
                .buildBlocking();
        byte[] body = Inbox.noise(300_000);
        try (Mqtt3BlockingClient.Mqtt3Publishes toThree = three.publishes(MqttGlobalPublishFilter.ALL);
                Mqtt5BlockingClient.Mqtt5Publishes toFive = five.publishes(MqttGlobalPublishFilter.ALL)) {
            three.connect();
            five.connect();
            three.subscribeWith().topicFilter(topic).qos(qos).send();
            five.subscribeWith().topicFilter(topic).qos(qos).send();
            for (Runnable publish : List.<Runnable>of(
                    () -> three.publishWith()
                            .topic(topic)
                            .qos(qos)
                            .payload(body)
                            .send(),
                    () -> five.publishWith().topic(topic).qos(qos).payload(body).send())) {
                publish.run();
                assertThat(toThree.receive())
                        .returns(qos, Mqtt3Publish::getQos)
                        .returns(body, Mqtt3Publish::getPayloadAsBytes);
                assertThat(toFive.receive())
                        .returns(qos, Mqtt5Publish::getQos)
                        .returns(body, Mqtt5Publish::getPayloadAsBytes);
            }
            three.disconnect();
            five.disconnect();
        }
    }

    @Test
    @Tag("interop")
    void theCommandLineAndMqttSeeEachOthersMessages() throws IOException {
        CLI.json("spool group mqtt %s --subject %s --from now", topic, topic + "/up");
        mosquitto.pub("-V 5 -q 1 -t %s/up -m 21 -D publish user-property unit C", topic);
        assertThat(CLI.run("spool take mqtt %s --json", topic).out())
                .contains("\"body\":\"21\"", "\"unit\":\"C\"", topic + "/up");
        mosquitto.sub("-V 5 -q 1 -c -i %s -t %s/down -E", topic, topic);
        CLI.one("spool put mqtt open --subject %s/down --header by=anna", topic);
        assertThat(mosquitto.sub("-V 5 -q 1 -c -i %s -t %s/down -C 1 -F %s", topic, topic, "%p %P"))
                .containsExactly("open by:anna");
    }

    @Test
    @Tag("interop")
    void overTlsThePasswordIsAToken() throws IOException {
        Mosquitto secured = new Mosquitto(Secured.NODE);
        String token = Secured.token(topic, "write:spool:mqtt/" + topic + "/");
        String login = "-V 5 -q 1 --cafile %s -u any -P %s -t %s ";
        secured.pub(login + "-r -m mine", Secured.CA, token, topic + "/a");
        assertThat(secured.sub(login + "-C 1", Secured.CA, token, topic + "/#")).containsExactly("mine");
        assertThat(Cli.finish(secured.start("mosquitto_pub", login + "-m x", Secured.CA, token, "other"))
                        .err())
                .contains("Not authorized");
        assertThat(Cli.finish(secured.start("mosquitto_pub", login + "-m x", Secured.CA, "wb_wrong", topic))
                        .err())
                .contains("Bad User Name or Password");
        assertThat(Secured.as(Secured.SECRET, "spool replay mqtt").json())
                .extracting(line -> line.text("body"))
                .containsExactly("mine");
    }

    @Test
    @Tag("interop")
    void mosquittosBridgeCarriesBothWaysWithoutAnEchoAndKeepsRetainedValues(@TempDir Path folder) throws IOException {
        int port = NodeProcess.freePorts();
        Path config = Files.writeString(
                folder.resolve("mosquitto.conf"),
                "user %s\nlistener %d 127.0.0.1\nallow_anonymous true\nconnection test\naddress 127.0.0.1:%d\nremote_clientid %s\ntopic %s/# both 1\n"
                        .formatted(
                                System.getProperty("user.name"),
                                port,
                                NODE.mqtt().getPort(),
                                topic,
                                topic));
        mosquitto.pub("-q 1 -r -t %s/set -m 18", topic);
        Process broker = new ProcessBuilder("/usr/sbin/mosquitto", "-c", config.toString())
                .redirectErrorStream(true)
                .start();
        String there = " -h 127.0.0.1 -p " + port + " -q 1 ";
        try {
            assertThat(mosquitto.sub("-t $SYS/broker/connection/%s/state -C 1", topic))
                    .containsExactly("1");
            BufferedReader device = new ProcessBuilder(Cli.words("mosquitto_sub" + there + "-t %s/# -C 3 -W 60", topic))
                    .start()
                    .inputReader(UTF_8);
            assertThat(device.readLine()).isEqualTo("18");
            Cli.tool("mosquitto_pub" + there + "-r -t %s/lamp -m on", topic);
            assertThat(mosquitto.sub("-t %s/lamp -C 1", topic)).containsExactly("on");
            mosquitto.pub("-q 1 -r -t %s/set -m 21", topic);

            assertThat(device.lines()).containsExactly("on", "21");
            assertThat(Cli.tool("mosquitto_sub" + there + "-t %s/set -C 1 -W 60", topic))
                    .isEqualTo("21\n");
        } finally {
            broker.destroyForcibly();
        }
    }
}
