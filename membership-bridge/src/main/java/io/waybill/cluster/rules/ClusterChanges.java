package io.waybill.cluster.rules;

import static io.waybill.cluster.rules.ClusterTables.CLUSTERS;
import static io.waybill.cluster.rules.ClusterTables.FLAPS;
import static io.waybill.cluster.rules.ClusterTables.HEADS;
import static io.waybill.cluster.rules.ClusterTables.cluster;
import static io.waybill.cluster.rules.ClusterTables.head;
import static io.waybill.cluster.rules.ClusterTables.itemKey;
import static io.waybill.cluster.rules.ClusterTables.recentFlaps;
import static io.waybill.cluster.rules.ClusterTables.weight;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.ClusterCreated;
import io.waybill.avro.cluster.CoordinatorChanged;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.Departure;
import io.waybill.avro.cluster.FeedHead;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.Flaps;
import io.waybill.avro.cluster.Lead;
import io.waybill.avro.cluster.LeadTaken;
import io.waybill.avro.cluster.Member;
import io.waybill.avro.cluster.MemberJoined;
import io.waybill.avro.cluster.MemberLeft;
import io.waybill.avro.cluster.MessagePosted;
import io.waybill.avro.cluster.NodeAdded;
import io.waybill.avro.cluster.NodeRemoved;
import io.waybill.avro.cluster.PastView;
import io.waybill.avro.cluster.Seated;
import io.waybill.avro.cluster.Transition;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Applies each event to a cluster's rows. Every change of members or of configured nodes is a new view. */
final class ClusterChanges {
    /** How much of the feed is kept. A member that is further behind than this is evicted. */
    private static final long FEED_BYTES = 64 << 20;

    private static final int MAX_FLAPS = 16;

    private ClusterChanges() {}

    static void clusterCreated(ClusterCreated event, State state) {
        CreateCluster settings = event.getSettings();
        state.put(
                CLUSTERS.and(state.key()),
                new Cluster(
                        state.key(),
                        settings.getNodes(),
                        settings.getTimeoutMillis(),
                        settings.getTieBreaker(),
                        "",
                        0L,
                        List.of()));
    }

    static void clusterDeleted(State state) {
        IncrementalDeletion.start(
                state,
                IncrementalDeletion.WHOLE_KEY,
                Stream.of(CLUSTERS, HEADS, FLAPS, ClusterTables.LEADS, ClusterTables.VIEWS, ClusterTables.FEED)
                        .<Key<?>>map(table -> table.and(state.key()))
                        .toList());
    }

    static void coordinatorChanged(CoordinatorChanged event, State state) {
        Cluster cluster = requireNonNull(cluster(state));
        cluster.setCoordinator(event.getCoordinator());
        state.put(CLUSTERS.and(state.key()), cluster);
    }

    static void nodeAdded(NodeAdded event, State state) {
        Cluster cluster = requireNonNull(cluster(state));
        cluster.setConfigured(Lists.plus(cluster.getConfigured(), event.getNode()));
        nextView(cluster, null, null, state);
        remember(cluster, event.getNode(), "added", state);
    }

    static void nodeRemoved(NodeRemoved event, State state) {
        Cluster cluster = requireNonNull(cluster(state));
        cluster.setConfigured(cluster.getConfigured().stream()
                .filter(node -> !node.equals(event.getNode()))
                .toList());
        cluster.setTieBreaker(event.getNode().equals(cluster.getTieBreaker()) ? null : cluster.getTieBreaker());
        nextView(cluster, null, null, state);
        remember(cluster, event.getNode(), "removed", state);
    }

    static void memberJoined(MemberJoined event, State state) {
        Cluster cluster = requireNonNull(cluster(state));
        cluster.setMembers(Lists.plus(
                cluster.getMembers(), new Seated(event.getMember(), head(state).getLast() + 1)));
        nextView(cluster, event.getMember(), null, state);
        remember(cluster, event.getMember().getNode(), "joined", state);
    }

    static void memberLeft(MemberLeft event, State state) {
        Cluster cluster = requireNonNull(cluster(state));
        cluster.setMembers(cluster.getMembers().stream()
                .filter(seated -> !seated.getMember().equals(event.getMember()))
                .toList());
        nextView(cluster, null, event.getMember(), state);
        remember(cluster, event.getMember().getNode(), event.getHow().name().toLowerCase(Locale.ROOT), state);
        Lead lead = ClusterTables.lead(state.key(), state);
        if (event.getMember().getNode().equals(lead.getNode())) {
            boolean willing =
                    event.getHow() == Departure.LEFT && cluster.getConfigured().contains(lead.getNode());
            state.put(ClusterTables.LEADS.and(state.key()), new Lead(null, lead.getFence(), !willing));
        }
        if (event.getHow() != Departure.LEFT) {
            List<Instant> flaps =
                    Lists.plus(recentFlaps(state, event.getMember().getNode()), state.now());
            state.put(
                    FLAPS.and(state.key()).and(event.getMember().getNode()),
                    new Flaps(flaps.subList(Math.max(flaps.size() - MAX_FLAPS, 0), flaps.size())));
        }
    }

    static void leadTaken(LeadTaken event, State state) {
        state.put(
                ClusterTables.LEADS.and(state.key()),
                new Lead(
                        event.getNode(),
                        event.getFence(),
                        ClusterTables.lead(state.key(), state).getContested()));
    }

    static void messagePosted(MessagePosted event, State state) {
        append(event.getNote(), state);
    }

    private static void nextView(Cluster cluster, @Nullable Member joined, @Nullable Member left, State state) {
        cluster.setTransid(cluster.getTransid() + 1);
        state.put(CLUSTERS.and(state.key()), cluster);
        append(
                new Transition(
                        cluster.getTransid(),
                        ClusterRules.hasQuorum(cluster),
                        joined,
                        left,
                        joined == null && left == null ? cluster.getConfigured() : null),
                state);
    }

    private static void remember(Cluster cluster, String node, String change, State state) {
        Key<PastView> views = ClusterTables.VIEWS.and(state.key());
        state.put(
                views.and(cluster.getTransid()),
                new PastView(
                        cluster.getTransid(),
                        state.now(),
                        ClusterRules.hasQuorum(cluster),
                        cluster.getMembers().size(),
                        cluster.getConfigured().size(),
                        node,
                        change));
        state.delete(views.and(cluster.getTransid() - ClusterTables.KEPT_VIEWS));
    }

    private static void append(SpecificRecord content, State state) {
        FeedHead head = head(state);
        FeedItem item = new FeedItem(head.getLast() + 1, content);
        state.put(itemKey(state, item.getSeq()), item);
        long first = head.getFirst();
        long bytes = head.getBytes() + weight(item);
        for (; bytes > FEED_BYTES; first++) {
            bytes -= weight(requireNonNull(state.get(itemKey(state, first))));
            state.delete(itemKey(state, first));
        }
        state.put(HEADS.and(state.key()), new FeedHead(first, item.getSeq(), bytes));
    }
}
