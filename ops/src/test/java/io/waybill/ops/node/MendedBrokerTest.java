package io.waybill.ops.node;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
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
import org.junit.jupiter.api.Test;

class MendedBrokerTest {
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
        assertThat(leaderOf("leaderless", new MendedBroker.Cache(1, () -> KRaftVersion.KRAFT_VERSION_0)))
                .contains(Node.noNode());
        assertThat(leaderOf("deleted", new MendedBroker.Cache(1, () -> KRaftVersion.KRAFT_VERSION_0)))
                .isEmpty();
    }

    @Test
    void kafkaStillNeedsTheMend() {
        assertThat(leaderOf("leaderless", new KRaftMetadataCache(1, () -> KRaftVersion.KRAFT_VERSION_0)))
                .isEmpty();
    }
}
