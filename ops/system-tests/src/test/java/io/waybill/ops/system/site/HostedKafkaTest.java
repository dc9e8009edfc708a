package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Topics on a broker that forbids some of their settings, as hosted ones do. */
@Tag("interop")
class HostedKafkaTest {
    private static NodePlayground playground;
    private static BrokerCluster brokers;
    private static KafkaLog log;

    /** Forbids a setting that is only useful. For the topic "unsafe" it also forbids one that a lone broker needs. */
    public static final class Policy implements CreateTopicPolicy {
        @Override
        public void validate(RequestMetadata topic) {
            if (topic.configs().containsKey("segment.bytes")
                    || (topic.topic().equals("unsafe") && topic.configs().containsKey("flush.messages"))) {
                throw new PolicyViolationException("that is not for tenants to set");
            }
        }

        @Override
        public void configure(Map<String, ?> settings) {}

        @Override
        public void close() {}
    }

    @BeforeAll
    static void start() throws IOException {
        playground = new NodePlayground();
        brokers = new BrokerCluster(
                        playground.folder(),
                        1,
                        List.of(),
                        Map.of("create.topic.policy.class.name", Policy.class.getName()))
                .start();
        log = new KafkaLog(Map.of("bootstrap.servers", brokers.servers()));
    }

    @AfterAll
    static void stop() {
        log.close();
        brokers.close();
        playground.close();
    }

    @Test
    void aSettingThatIsForbiddenOrUnknownIsLeftOutAndTheOthersAreSet() {
        Map<String, String> settings = new HashMap<>(TopicPlan.kept("kept", 1).settings());
        settings.put("of.a.later.kafka", "1");
        assertThat(TopicPlan.create(log, List.of(new TopicPlan("kept", 1, settings))))
                .containsOnlyKeys("kept");
    }

    @Test
    void aForbiddenSettingThatKeepsDataSafeIsNamed() {
        assertThatThrownBy(() -> TopicPlan.create(log, List.of(TopicPlan.kept("unsafe", 1))))
                .hasMessageContainingAll("unsafe has flush.messages=", "and needs 1");
    }

    /** The broker takes a while to make so many partitions, and the last are written first. */
    @Test
    void aNewTopicTakesWritesAtOnce() {
        TopicPlan.create(log, List.of(TopicPlan.kept("wide", 96)));
        List<CompletableFuture<Long>> offsets = IntStream.range(0, 400)
                .mapToObj(number -> log.append(new ProducerRecord<>("wide", 95 - number % 4, null, new byte[70_000])))
                .toList();
        assertThat(Futures.await(Futures.all(offsets)))
                .containsExactlyElementsOf(
                        LongStream.range(0, 400).mapToObj(number -> number / 4).toList());
    }
}
