package io.waybill.ops.node;

import io.waybill.eventlog.net.CallerCheck;
import io.waybill.ops.node.kafka.CheckedAcceptor;
import java.util.Optional;
import java.util.function.Supplier;
import kafka.network.SocketServer;
import kafka.server.BrokerServer;
import kafka.server.SharedServer;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.network.ListenerName;
import org.apache.kafka.metadata.KRaftMetadataCache;
import org.apache.kafka.server.common.KRaftVersion;

/**
 * Kafka's broker, with a workaround for KAFKA-20734. Its metadata cache gives the same answer for a leaderless
 * partition as for a deleted one. The transaction coordinator then skips that partition's commit marker, and the
 * transaction hangs for good. A lone broker that is killed during a commit can meet this as it restarts.
 */
public final class PatchedBroker extends BrokerServer {
    private final CallerCheck callers;

    PatchedBroker(SharedServer shared, CallerCheck callers) {
        super(shared);
        this.callers = callers;
    }

    /** The broker calls this with its new server while it starts. */
    @Override
    public void socketServer_$eq(SocketServer server) {
        if (!callers.equals(CallerCheck.NONE)) {
            CheckedAcceptor.install(server, callers);
        }
        super.socketServer_$eq(server);
    }

    /** The broker calls this with its new cache while it starts. */
    @Override
    public void metadataCache_$eq(KRaftMetadataCache original) {
        super.metadataCache_$eq(
                new Cache(config().nodeId(), () -> raftManager().client().kraftVersion()));
    }

    /** Answers {@code Node.noNode()} for a leaderless partition, which makes the coordinator wait for a leader. */
    public static final class Cache extends KRaftMetadataCache {
        public Cache(int broker, Supplier<KRaftVersion> version) {
            super(broker, version);
        }

        @Override
        public Optional<Node> getPartitionLeaderEndpoint(String topic, int partition, ListenerName listener) {
            return super.getPartitionLeaderEndpoint(topic, partition, listener)
                    .or(() -> getLeaderAndIsr(topic, partition).map(exists -> Node.noNode()));
        }
    }
}
