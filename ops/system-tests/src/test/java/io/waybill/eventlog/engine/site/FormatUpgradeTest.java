package io.waybill.eventlog.engine.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.Edition;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.KeyValueTopic;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("interop")
class FormatUpgradeTest {

    @Test
    void theFormatRisesOnlyWhenNoOlderNodeRuns() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                BrokerCluster brokers = new BrokerCluster(playground.folder(), 1, List.of(), Map.of()).start();
                KafkaLog log = new KafkaLog(Map.of("bootstrap.servers", brokers.servers()))) {
            ServiceTopics spools = new ServiceTopics("spool");
            TopicPlan.create(log, List.of(TopicPlan.kept(SiteManifest.TOPIC, 1)));
            try (KeyValueTopic entries = new KeyValueTopic(log, SiteManifest.TOPIC, (name, value) -> {})) {
                entries.append(Map.of("format", "2"));
            }
            try (SiteManifest manifest = SiteManifest.open(log, OptionalInt.of(1), true)) {
                manifest.ensureTopics(List.of(TopicPlan.kept(spools.events(), 1)));

                try (KafkaConsumer<byte[], byte[]> olderNode = new KafkaConsumer<>(
                        Map.<String, Object>of(
                                "bootstrap.servers", brokers.servers(), "group.id", spools.application()),
                        new ByteArrayDeserializer(),
                        new ByteArrayDeserializer())) {
                    olderNode.subscribe(List.of(spools.events()));
                    while (olderNode.assignment().isEmpty()) {
                        olderNode.poll(Duration.ofMillis(100));
                    }
                    assertThatThrownBy(() -> FormatUpgrade.run(log, manifest, false, Duration.ZERO))
                            .hasMessageContainingAll("UpgradeUnfinished", "127.0.0.1", "stop them all");
                    assertThat(manifest.latestFormat()).isEqualTo(2);
                }

                FormatUpgrade.run(log, manifest, false);
                assertThat(manifest.latestFormat()).isEqualTo(Edition.NEWEST);
            }
        }
    }
}
