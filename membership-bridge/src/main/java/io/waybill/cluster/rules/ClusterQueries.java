package io.waybill.cluster.rules;

import static io.waybill.cluster.rules.ClusterTables.CLUSTERS;
import static io.waybill.cluster.rules.ClusterTables.cluster;
import static io.waybill.cluster.rules.ClusterTables.head;
import static io.waybill.cluster.rules.ClusterTables.itemKey;
import static io.waybill.cluster.rules.ClusterTables.weight;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.FeedHead;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.ListClusters;
import io.waybill.avro.cluster.PastView;
import io.waybill.avro.cluster.ViewList;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.util.ArrayList;
import java.util.List;

/** Answers queries about clusters, their past views and their feeds. */
public final class ClusterQueries {
    public static final int PAGE_CLUSTERS = 100;

    private static final long PAGE_BYTES = 512 * 1024;

    private ClusterQueries() {}

    static ClusterInfo describe(Cluster cluster, View view) {
        return new ClusterInfo(
                cluster.getName(),
                cluster.getTransid(),
                ClusterRules.hasQuorum(cluster),
                ClusterRules.nodesOf(cluster),
                cluster.getConfigured(),
                cluster.getTimeoutMillis(),
                cluster.getTieBreaker(),
                ClusterTables.lead(cluster.getName(), view).getNode());
    }

    static ViewList views(View view) {
        Key<PastView> views = ClusterTables.VIEWS.and(view.key());
        return new ViewList(view.scan(views, views, ClusterTables.KEPT_VIEWS));
    }

    static ClusterList list(ListClusters query, View view) {
        List<Cluster> found = view.scan(CLUSTERS, CLUSTERS.and(query.getAfter()).next(), PAGE_CLUSTERS);
        return new ClusterList(
                found.stream().map(cluster -> describe(cluster, view)).toList(),
                found.size() < PAGE_CLUSTERS
                        ? null
                        : found.get(PAGE_CLUSTERS - 1).getName());
    }

    static List<FeedItem> itemsAfter(long after, View view) {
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
