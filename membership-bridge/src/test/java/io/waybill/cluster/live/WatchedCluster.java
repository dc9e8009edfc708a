package io.waybill.cluster.live;

import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.ShowCluster;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Deliver;
import io.waybill.avro.ece.Grant;
import io.waybill.avro.ece.Hello;
import io.waybill.avro.ece.NextView;
import io.waybill.avro.ece.Send;
import io.waybill.avro.ece.Welcome;
import io.waybill.cluster.ClusterService;
import io.waybill.cluster.rules.ClusterRulebook;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The cluster {@code crew} of a, b and c on a host in memory, with members that a test plays. */
final class WatchedCluster {
    static final Duration TIMEOUT = Duration.ofSeconds(5);

    final ManualTimers clock = new ManualTimers();
    MemoryHost host = new MemoryHost(clock);
    private ClusterService clusters = new ClusterService(host, host, "here");

    WatchedCluster() {
        service().call("crew", new CreateCluster(List.of("a", "b", "c"), TIMEOUT.toMillis(), null));
    }

    MemoryService service() {
        return host.service(ClusterRulebook.RULES);
    }

    void restart() {
        host = host.crash();
        clusters = new ClusterService(host, host, "here");
    }

    List<String> view() {
        return service().log().read("crew", new ShowCluster()) instanceof ClusterInfo info
                ? info.getNodes()
                : List.of();
    }

    void pass(int seconds) {
        clock.pass(Duration.ofSeconds(seconds));
    }

    Player join(String node) {
        return new Player(node, null);
    }

    /** A member's end of a connection. It beats twice a second, and acknowledges what it has got, unless told otherwise. */
    final class Player implements MemberTransport {
        final List<SpecificRecord> heard = new ArrayList<>();
        final MemberSession session = clusters.connect(this);
        boolean beating = true;
        boolean acknowledging = true;
        boolean closed;
        private final String node;
        private long received;

        private Player(String node, @Nullable Long after) {
            this.node = node;
            received = after == null ? 0 : after;
            session.receive(new Hello(1, "crew", node, "life of " + node, after, 0L, null));
            host.every(Duration.ofMillis(500), () -> {
                if (beating) {
                    session.receive(new Beat(0L, acknowledging ? received : 0));
                }
            });
            pass(1);
        }

        Player resume() {
            beating = false;
            return new Player(node, received);
        }

        void post(long id, @Nullable String to, byte[] body) {
            session.receive(new Send(id, to, 0L, 0L, ByteBuffer.wrap(body)));
            pass(1);
        }

        <T> List<T> heard(Class<T> type) {
            return heard.stream().filter(type::isInstance).map(type::cast).toList();
        }

        long lease() {
            return heard(Grant.class).get(heard(Grant.class).size() - 1).getLeaseMillis();
        }

        @Override
        public void send(SpecificRecord frame) {
            heard.add(frame);
            if (frame instanceof NextView view) {
                received = view.getSeq();
            } else if (frame instanceof Deliver message) {
                received = message.getSeq();
            } else if (frame instanceof Welcome welcome) {
                received = welcome.getGrant().getThrough();
            }
        }

        @Override
        public void close() {
            closed = true;
        }
    }
}
