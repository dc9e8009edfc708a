package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.tngtech.archunit.core.domain.JavaMethodCall;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import io.waybill.ops.node.InProcessBroker;
import io.waybill.ops.node.PatchedBroker;
import io.waybill.ops.process.NodeProcess;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.UUID;
import kafka.coordinator.transaction.TransactionMarkerChannelManager;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.metadata.PartitionRecord;
import org.apache.kafka.common.metadata.TopicRecord;
import org.apache.kafka.common.network.ListenerName;
import org.apache.kafka.image.MetadataDelta;
import org.apache.kafka.image.MetadataImage;
import org.apache.kafka.image.MetadataProvenance;
import org.apache.kafka.metadata.KRaftMetadataCache;
import org.apache.kafka.server.common.KRaftVersion;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PatchedBrokerTest {
    private static final ListenerName LISTENER = new ListenerName("PLAINTEXT");

    private static Optional<Node> leaderOf(String topic, KRaftMetadataCache cache) {
        Uuid id = Uuid.randomUuid();
        MetadataDelta delta =
                new MetadataDelta.Builder().setImage(MetadataImage.EMPTY).build();
        delta.replay(new TopicRecord().setName("leaderless").setTopicId(id));
        delta.replay(new PartitionRecord()
                .setTopicId(id)
                .setPartitionId(0)
                .setReplicas(List.of(1))
                .setLeader(-1));
        cache.setImage(delta.apply(MetadataProvenance.EMPTY));
        return cache.getPartitionLeaderEndpoint(topic, 0, LISTENER);
    }

    @Test
    void aPartitionWithoutALeaderIsNotTakenForADeletedOne() {
        assertThat(leaderOf("leaderless", new PatchedBroker.Cache(1, () -> KRaftVersion.KRAFT_VERSION_0)))
                .contains(Node.noNode());
        assertThat(leaderOf("deleted", new PatchedBroker.Cache(1, () -> KRaftVersion.KRAFT_VERSION_0)))
                .isEmpty();
    }

    /** It follows Kafka's private fields on purpose: if they change, someone has to look at the patch again. */
    @Test
    @Tag("interop")
    void theCoordinatorOfARunningBrokerAsksTheMendedCache(@TempDir Path logs) throws Exception {
        int port = NodeProcess.freePorts();
        Properties settings = new Properties();
        settings.putAll(Map.of(
                "node.id",
                "1",
                "process.roles",
                "broker,controller",
                "listeners",
                "PLAINTEXT://127.0.0.1:%d,CONTROLLER://127.0.0.1:%d".formatted(port, port + 1),
                "controller.listener.names",
                "CONTROLLER",
                "controller.quorum.voters",
                "1@127.0.0.1:" + (port + 1),
                "log.cleaner.dedupe.buffer.size",
                String.valueOf(2 << 20),
                "log.dirs",
                logs.toString()));
        InProcessBroker.format(logs, 1, UUID.randomUUID());
        try (InProcessBroker broker = new InProcessBroker(settings)) {
            assertThat(broker)
                    .extracting("broker.transactionCoordinator.txnMarkerChannelManager.metadataCache")
                    .isInstanceOfSatisfying(
                            PatchedBroker.Cache.class, cache -> await().until(() -> cache.hasAliveBroker(1)));
        }
    }

    @Test
    void theCoordinatorStillFindsLeadersByTheMendedMethod() {
        assertThat(new ClassFileImporter()
                        .importClass(TransactionMarkerChannelManager.class)
                        .getMethodCallsFromSelf())
                .extracting(JavaMethodCall::getName)
                .contains("getPartitionLeaderEndpoint", "noNode");
    }

    @Test
    void kafkaStillNeedsTheMend() {
        assertThat(leaderOf("leaderless", new KRaftMetadataCache(1, () -> KRaftVersion.KRAFT_VERSION_0)))
                .isEmpty();
    }
}
