package io.waybill.ece.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.MembershipEvent;
import io.waybill.ece.NodeId;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/** A member that writes down all that it is told, as whole views and as deltas. */
public final class Witness implements AutoCloseable {
    public final EcePlugin plugin = EcePlugin.load();
    public final Map<Long, List<NodeId>> views = new ConcurrentHashMap<>();
    public final Map<Long, List<NodeId>> summedDeltas = new ConcurrentHashMap<>();
    /** The messages in each view that this member saw to its end. */
    public final Map<Long, List<String>> messagesByView = new ConcurrentHashMap<>();

    public final List<ClusterMessage> messages = new CopyOnWriteArrayList<>();
    public final AtomicInteger evictions = new AtomicInteger();

    public Witness(String cluster, String name, int port) {
        this(EcePlugin.Mode.MASTER, settings(cluster, name, port));
    }

    public Witness(EcePlugin.Mode mode, EceSettings settings) {
        plugin.register(EcePlugin.CallbackType.FULL_MEMBERSHIP, new Whole());
        plugin.register(EcePlugin.CallbackType.DELTAS, new Deltas());
        plugin.setup(mode, settings);
    }

    public static EceSettings settings(String cluster, String name, int port) {
        return EceSettings.member(
                cluster, name, List.of(new InetSocketAddress(InetAddress.getLoopbackAddress(), port)));
    }

    public int send(String to, String text) {
        return plugin.send(new ClusterMessage(plugin.stringToNodeId(to), 0, 7, text.getBytes(UTF_8)));
    }

    public List<String> texts() {
        return messages.stream()
                .map(message -> new String(message.body(), UTF_8))
                .toList();
    }

    public void awaitView(boolean quorum, String... nodes) {
        await().atMost(Duration.ofMinutes(1)).untilAsserted(() -> {
            MembershipEvent view = plugin.membership();
            assertThat(view.nodes()).map(NodeId::toString).containsExactlyInAnyOrder(nodes);
            assertThat(view.quorum()).isEqualTo(quorum);
        });
    }

    @Override
    public void close() {
        plugin.cleanup();
    }

    private final class Whole implements Callback {
        private long transid;
        private List<String> inView = new ArrayList<>();

        @Override
        public void onMembership(MembershipEvent event) {
            views.put(event.transid(), event.nodes());
            if (event.transid() != transid) {
                if (transid != 0) {
                    messagesByView.put(transid, inView);
                }
                transid = event.transid();
                inView = new ArrayList<>();
            }
        }

        @Override
        public void onMessage(ClusterMessage message) {
            messages.add(message);
            inView.add(message.node() + " " + message.correlator());
        }

        @Override
        public void onEvicted(String reason) {
            evictions.incrementAndGet();
            transid = 0;
        }
    }

    private final class Deltas implements Callback {
        private final List<NodeId> sum = new ArrayList<>();

        @Override
        public void onMembership(MembershipEvent event) {
            if (event.type() == MembershipEvent.Type.DELTA_LEAVE) {
                sum.removeAll(event.nodes());
            } else {
                sum.addAll(event.nodes());
                summedDeltas.put(event.transid(), List.copyOf(sum));
            }
        }

        @Override
        public void onEvicted(String reason) {
            sum.clear();
        }
    }
}
