package io.waybill.ops.system.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.hivemq.client.mqtt.MqttClient;
import com.hivemq.client.mqtt.MqttGlobalPublishFilter;
import com.hivemq.client.mqtt.datatypes.MqttQos;
import com.hivemq.client.mqtt.lifecycle.MqttDisconnectSource;
import com.hivemq.client.mqtt.mqtt5.Mqtt5AsyncClient;
import com.hivemq.client.mqtt.mqtt5.message.publish.Mqtt5Publish;
import io.reactivex.Flowable;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** A ship's sensor and a subscriber on shore, with a route between their nodes. {@code -Dmessages=100000} is the full size. */
@Tag("interop")
class MqttSitesTest {
    private static final int MESSAGES = Integer.getInteger("messages", 10_000);

    private final List<Mqtt5AsyncClient> clients = new CopyOnWriteArrayList<>();
    private final AtomicBoolean over = new AtomicBoolean();

    /** The even ones travel at QoS 2, and the odd ones at QoS 1. */
    private final Queue<Integer> arrived = new ConcurrentLinkedQueue<>();

    @AfterEach
    void hangUp() {
        over.set(true);
        clients.forEach(Mqtt5AsyncClient::disconnect);
    }

    @Test
    @Timeout(value = 15, unit = TimeUnit.MINUTES)
    void whatIsPublishedOfflineArrivesInOrderThoughBothNodesAreKilled() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                LinkedSites sites = new LinkedSites(playground, List.of("ship", "shore"), site -> List.of())) {
            NodeProcess ship = sites.node("ship").withMqtt();
            NodeProcess shore = sites.node("shore").withMqtt();
            sites.setDown(true);
            sites.start();
            new Cli(ship).json("spool route mqtt --to shore:mqtt");
            AtomicInteger count = subscribe(shore);
            new Mosquitto(ship).pub("-q 1 -r -t state/engine -m running");
            new Mosquitto(ship).pub("-q 1 -r -t state/engine -m stopped");
            Process lamp = withWill(ship);

            AtomicInteger acknowledged = publish(ship);
            until(() -> acknowledged.get() > MESSAGES / 3);
            ship.kill();
            lamp.destroyForcibly();
            ship.start();
            until(() -> acknowledged.get() == MESSAGES);
            assertThat(arrived).isEmpty();

            sites.setDown(false);
            until(() -> count.get() > MESSAGES / 3);
            shore.kill();
            shore.start();
            until(() -> arrived.contains(MESSAGES - 1) && arrived.contains(MESSAGES - 2));

            assertThat(arrived.stream().filter(number -> number % 2 == 0).toList())
                    .isEqualTo(everyOther(0));
            assertThat(arrived.stream()
                            .filter(number -> number % 2 == 1)
                            .distinct()
                            .toList())
                    .isEqualTo(everyOther(1));
            assertThat(new Mosquitto(shore).sub("-t state/# -C 2 -v"))
                    .containsExactly("state/engine stopped", "state/lamp gone");
            new Mosquitto(shore)
                    .pub(
                            "-V 5 -q 1 -r -t local -m x -D publish user-property waybill-origin ship -D publish user-property a b");
            assertThat(new Mosquitto(shore).sub("-V 5 -t local -C 1 -F %P")).containsExactly("a:b");
            assertThat(new Mosquitto(shore).sub("-V 5 -t state/engine -C 1 -F %P"))
                    .singleElement()
                    .asString()
                    .matches("waybill-origin:ship waybill-origin-time:20\\S+Z");
            assertThat(new Cli(shore)
                            .json("spool replay mqtt").stream()
                                    .filter(line -> line.text("subject").startsWith("state/"))
                                    .map(line -> line.text("body")))
                    .containsExactly("running", "stopped", "gone");
            List.of(ship, shore).forEach(node -> new Cli(node).json("audit verify"));
        }
    }

    /** Returns once it is connected, which its first message shows. */
    private static Process withWill(NodeProcess node) throws IOException {
        Process client = new Mosquitto(node)
                .start(
                        "mosquitto_sub",
                        "-t state/engine -W 600 --will-topic state/lamp --will-payload gone --will-retain");
        assertThat(client.inputReader(UTF_8).readLine()).isEqualTo("stopped");
        return client;
    }

    private AtomicInteger subscribe(NodeProcess node) {
        AtomicInteger count = new AtomicInteger();
        Mqtt5AsyncClient reader = connect(node, "reader");
        reader.publishes(MqttGlobalPublishFilter.ALL, message -> {
            arrived.add(Integer.valueOf(new String(message.getPayloadAsBytes(), UTF_8)));
            count.incrementAndGet();
        });
        reader.subscribeWith()
                .topicFilter("readings")
                .qos(MqttQos.EXACTLY_ONCE)
                .send()
                .join();
        return count;
    }

    private AtomicInteger publish(NodeProcess node) {
        AtomicInteger acknowledged = new AtomicInteger();
        connect(node, "sensor")
                .toRx()
                .publish(Flowable.range(0, MESSAGES)
                        .map(number -> Mqtt5Publish.builder()
                                .topic("readings")
                                .qos(number % 2 == 0 ? MqttQos.EXACTLY_ONCE : MqttQos.AT_LEAST_ONCE)
                                .payload(number.toString().getBytes(UTF_8))
                                .build()))
                .filter(result -> result.getError().isEmpty())
                .doOnNext(result -> acknowledged.incrementAndGet())
                .subscribe();
        return acknowledged;
    }

    private Mqtt5AsyncClient connect(NodeProcess node, String id) {
        Mqtt5AsyncClient client = MqttClient.builder()
                .serverAddress(node.mqtt())
                .identifier(id)
                .addDisconnectedListener(end -> end.getReconnector()
                        .reconnect(!over.get() && end.getSource() != MqttDisconnectSource.USER)
                        .delay(200, TimeUnit.MILLISECONDS))
                .useMqttVersion5()
                .buildAsync();
        clients.add(client);
        client.connectWith()
                .cleanStart(false)
                .sessionExpiryInterval(3600)
                .send()
                .join();
        return client;
    }

    private static List<Integer> everyOther(int first) {
        return IntStream.iterate(first, number -> number < MESSAGES, number -> number + 2)
                .boxed()
                .toList();
    }

    private static void until(Callable<Boolean> condition) {
        await().atMost(Duration.ofMinutes(4))
                .pollInterval(Duration.ofMillis(10))
                .until(condition);
    }
}
