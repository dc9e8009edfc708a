package io.waybill.cluster.rules;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.cluster.rules.ClusterTables.CLUSTERS;
import static io.waybill.cluster.rules.ClusterTables.FEED;
import static io.waybill.cluster.rules.ClusterTables.FLAPS;
import static io.waybill.cluster.rules.ClusterTables.HEADS;
import static io.waybill.cluster.rules.ClusterTables.cluster;
import static io.waybill.cluster.rules.ClusterTables.head;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.ClaimLead;
import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.ClusterCreated;
import io.waybill.avro.cluster.ClusterDeleted;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.CoordinatorChanged;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.DeleteCluster;
import io.waybill.avro.cluster.FeedPage;
import io.waybill.avro.cluster.Join;
import io.waybill.avro.cluster.LeadTaken;
import io.waybill.avro.cluster.Leading;
import io.waybill.avro.cluster.Leave;
import io.waybill.avro.cluster.ListClusters;
import io.waybill.avro.cluster.ListViews;
import io.waybill.avro.cluster.MemberJoined;
import io.waybill.avro.cluster.MemberLeft;
import io.waybill.avro.cluster.MessagePosted;
import io.waybill.avro.cluster.NodeAdded;
import io.waybill.avro.cluster.NodeRemoved;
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
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.View;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/** Maps each command, event and query of the membership service to the function that handles it. */
public final class ClusterRulebook {

    public static final Rulebook RULES = IncrementalDeletion.declareIn(Rulebook.of("cluster"))
            .command(CreateCluster.class, ADMIN, ClusterRules::create)
            .command(
                    AddNode.class,
                    ADMIN,
                    (command, view) -> with(view, cluster -> ClusterRules.addNode(command, cluster)))
            .command(
                    RemoveNode.class,
                    ADMIN,
                    (command, view) -> with(view, cluster -> ClusterRules.removeNode(command, cluster)))
            .command(
                    DeleteCluster.class,
                    ADMIN,
                    (command, view) -> with(view, cluster -> ClusterRules.delete(command, cluster)))
            .onFullDisk(DeleteCluster.class, RemoveNode.class, Leave.class)
            .fromReserveIf(Join.class, any -> true)
            .fromReserveIf(TakeOver.class, any -> true)
            .fromReserveIf(ClaimLead.class, any -> true)
            .command(
                    ClaimLead.class,
                    WRITE,
                    (command, view) -> with(view, cluster -> LeaderRules.claim(command, cluster, view)))
            .answer(Leading.class)
            .report(
                    TakeOver.class,
                    (command, view) -> with(view, cluster -> accept(new CoordinatorChanged(command.getCoordinator()))))
            .report(Join.class, (command, view) -> with(view, cluster -> ClusterRules.join(command, cluster, view)))
            .report(Leave.class, (command, view) -> with(view, cluster -> ClusterRules.leave(command, cluster)))
            .report(Post.class, (command, view) -> with(view, cluster -> ClusterRules.post(command, cluster, view)))
            .brief(Post.class)
            .value(Placed.class)
            .event(ClusterCreated.class, ClusterChanges::clusterCreated)
            .event(ClusterDeleted.class, (event, state) -> ClusterChanges.clusterDeleted(state))
            .event(NodeAdded.class, ClusterChanges::nodeAdded)
            .event(NodeRemoved.class, ClusterChanges::nodeRemoved)
            .event(CoordinatorChanged.class, ClusterChanges::coordinatorChanged)
            .event(MemberJoined.class, ClusterChanges::memberJoined)
            .event(MemberLeft.class, ClusterChanges::memberLeft)
            .event(MessagePosted.class, ClusterChanges::messagePosted)
            .event(LeadTaken.class, ClusterChanges::leadTaken)
            .table(CLUSTERS)
            .table(ClusterTables.LEADS)
            .table(HEADS)
            .table(FEED)
            .table(FLAPS)
            .table(ClusterTables.VIEWS)
            .query(ListViews.class, ViewList.class, (query, view) -> read(view, cluster -> ClusterQueries.views(view)))
            .query(
                    ShowCluster.class,
                    ClusterInfo.class,
                    (query, view) -> read(view, cluster -> ClusterQueries.describe(cluster, view)))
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
                            cluster -> new FeedPage(
                                    ClusterQueries.itemsAfter(query.getAfter(), view), cluster.getCoordinator())))
            .query(ListClusters.class, ClusterList.class, ClusterQueries::list)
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
}
