package io.waybill.http.cluster;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.named;
import static io.waybill.http.RouteRight.somewhere;

import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.DeleteCluster;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.cluster.ClusterService;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.http.VisibleList;

/** Serves the routes under {@code /v1/clusters}. */
public final class ClusterRoutes implements RouteTable.Group {
    private static final String CLUSTER = "/v1/clusters/:name";

    private static final VisibleList<ClusterList, ClusterInfo> CLUSTERS =
            new VisibleList<>("cluster", ClusterService.CLUSTERS);

    private final ClusterService clusters;

    public ClusterRoutes(ClusterService clusters) {
        this.clusters = clusters;
    }

    @Override
    public void mount(RouteTable routes) {
        RouteRight reader = named(READ, "cluster");
        routes.get(
                "/v1/clusters",
                somewhere(READ, "cluster"),
                http -> CLUSTERS.answer(http, new QueryString(http, "after").text("after"), clusters::list));
        routes.get(CLUSTER, reader, http -> HttpResponses.answer(http, clusters.show(QueryString.nameOnly(http))));
        routes.get(
                CLUSTER + "/views",
                reader,
                http -> HttpResponses.answer(http, clusters.views(QueryString.nameOnly(http))));
        routes.command(CLUSTER, clusters.service(), CreateCluster.class);
        routes.command(CLUSTER + "/delete", clusters.service(), DeleteCluster.class);
        routes.command(CLUSTER + "/add", clusters.service(), AddNode.class);
        routes.command(CLUSTER + "/remove", clusters.service(), RemoveNode.class);
    }
}
