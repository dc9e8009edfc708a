package io.waybill.cluster;

import static io.waybill.cluster.ClusterTables.CLUSTERS;
import static io.waybill.cluster.ClusterTables.FEED;
import static io.waybill.cluster.ClusterTables.FLAPS;
import static io.waybill.cluster.ClusterTables.HEADS;
import static io.waybill.cluster.ClusterTables.cluster;
import static io.waybill.cluster.ClusterTables.head;
import static io.waybill.cluster.ClusterTables.itemKey;
import static io.waybill.cluster.ClusterTables.weight;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.ClusterCreated;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.CoordinatorChanged;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.FeedHead;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.FeedPage;
import io.waybill.avro.cluster.Join;
import io.waybill.avro.cluster.Leave;
import io.waybill.avro.cluster.ListClusters;
import io.waybill.avro.cluster.ListViews;
import io.waybill.avro.cluster.MemberJoined;
import io.waybill.avro.cluster.MemberLeft;
import io.waybill.avro.cluster.MessagePosted;
import io.waybill.avro.cluster.NodeAdded;
import io.waybill.avro.cluster.NodeRemoved;
import io.waybill.avro.cluster.PastView;
import io.waybill.avro.cluster.Placed;
import io.waybill.avro.cluster.Post;
import io.waybill.avro.cluster.ReadFeed;
import io.waybill.avro.cluster.ReadSnapshot;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.avro.cluster.ShowCluster;
import io.waybill.avro.cluster.Snapshot;
import io.waybill.avro.cluster.TakeOver;
import io.waybill.avro.cluster.ViewList;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.View;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/** Which function takes which record, and the reads. */
public final class ClusterRulebook {
    static final int PAGE_CLUSTERS = 100;

    private static final long PAGE_BYTES = 512 * 1024;

    public static final Rulebook RULES = Rulebook.of("cluster", 1)
            .command(CreateCluster.class, ClusterRules::create)
            .command(AddNode.class, (command, view) -> with(view, cluster -> ClusterRules.addNode(command, cluster)))
            .command(
                    RemoveNode.class,
                    (command, view) -> with(view, cluster -> ClusterRules.removeNode(command, cluster)))
            .report(
                    TakeOver.class,
                    (command, view) -> with(view, cluster -> accept(new CoordinatorChanged(command.getCoordinator()))))
            .report(Join.class, (command, view) -> with(view, cluster -> ClusterRules.join(command, cluster, view)))
            .report(Leave.class, (command, view) -> with(view, cluster -> ClusterRules.leave(command, cluster)))
            .report(Post.class, (command, view) -> with(view, cluster -> ClusterRules.post(command, cluster, view)))
            .value(Placed.class)
            .event(ClusterCreated.class, ClusterChanges::clusterCreated)
            .event(NodeAdded.class, ClusterChanges::nodeAdded)
            .event(NodeRemoved.class, ClusterChanges::nodeRemoved)
            .event(CoordinatorChanged.class, ClusterChanges::coordinatorChanged)
            .event(MemberJoined.class, ClusterChanges::memberJoined)
            .event(MemberLeft.class, ClusterChanges::memberLeft)
            .event(MessagePosted.class, ClusterChanges::messagePosted)
            .table(CLUSTERS)
            .table(HEADS)
            .table(FEED)
            .table(FLAPS)
            .table(ClusterTables.VIEWS)
            .query(ListViews.class, ViewList.class, (query, view) -> read(view, cluster -> views(view)))
            .query(ShowCluster.class, ClusterInfo.class, (query, view) -> read(view, ClusterRulebook::describe))
            .query(
                    ReadSnapshot.class,
                    Snapshot.class,
                    (query, view) -> read(
                            view, cluster -> new Snapshot(cluster, head(view).getLast())))
            .query(
                    ReadFeed.class,
                    FeedPage.class,
                    (query, view) -> read(
                            view,
                            cluster -> new FeedPage(itemsAfter(query.getAfter(), view), cluster.getCoordinator())))
            .query(ListClusters.class, ClusterList.class, ClusterRulebook::list)
            .describedBy(new ShowCluster());

    private ClusterRulebook() {}

    private static Decision with(View view, Function<Cluster, Decision> rule) {
        Cluster cluster = cluster(view);
        return cluster != null
                ? rule.apply(cluster)
                : refuse(ClusterProblems.NO_SUCH_CLUSTER, "there is no cluster %s; create it first", view.key());
    }

    private static SpecificRecord read(View view, Function<Cluster, SpecificRecord> query) {
        return with(view, cluster -> accept().answering(query.apply(cluster))).answer();
    }

    private static ClusterInfo describe(Cluster cluster) {
        return new ClusterInfo(
                cluster.getName(),
                cluster.getTransid(),
                ClusterRules.hasQuorum(cluster),
                ClusterRules.nodesOf(cluster),
                cluster.getConfigured(),
                cluster.getTimeoutMillis(),
                cluster.getTieBreaker());
    }

    private static ViewList views(View view) {
        Key<PastView> views = ClusterTables.VIEWS.and(view.key());
        return new ViewList(view.scan(views, views, ClusterTables.KEPT_VIEWS));
    }

    private static ClusterList list(ListClusters query, View view) {
        List<Cluster> found = view.scan(CLUSTERS, CLUSTERS.and(query.getAfter()).next(), PAGE_CLUSTERS);
        return new ClusterList(
                found.stream().map(ClusterRulebook::describe).toList(),
                found.size() < PAGE_CLUSTERS
                        ? null
                        : found.get(PAGE_CLUSTERS - 1).getName());
    }

    private static List<FeedItem> itemsAfter(long after, View view) {
        FeedHead head = head(view);
        List<FeedItem> items = new ArrayList<>();
        long bytes = 0;
        for (long seq = Math.max(after + 1, head.getFirst()); seq <= head.getLast() && bytes < PAGE_BYTES; seq++) {
            FeedItem item = requireNonNull(view.get(itemKey(view, seq)));
            items.add(item);
            bytes += weight(item);
        }
        return items;
    }
}
