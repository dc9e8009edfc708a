package io.waybill.http;

import io.vertx.ext.web.Router;
import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.cluster.Clusters;

/** The routes under {@code /v1/clusters}. */
public final class ClusterRoutes implements HttpApi.Routes {
    private static final String CLUSTER = "/v1/clusters/:name";

    private static final Listing<ClusterList, ClusterInfo> CLUSTERS = new Listing<>("cluster", Clusters.CLUSTERS);

    private final Clusters clusters;
    private final Bodies bodies;

    public ClusterRoutes(Clusters clusters, Bodies bodies) {
        this.clusters = clusters;
        this.bodies = bodies;
    }

    @Override
    public void mount(Router router) {
        router.get("/v1/clusters")
                .handler(http -> CLUSTERS.answer(http, new QueryString(http, "after").text("after"), clusters::list));
        router.get(CLUSTER).handler(http -> Responses.answer(http, clusters.show(QueryString.nameOnly(http))));
        router.get(CLUSTER + "/views")
                .handler(http -> Responses.answer(http, clusters.views(QueryString.nameOnly(http))));
        router.post(CLUSTER).handler(Commands.named(clusters.service(), bodies, CreateCluster.class));
        router.post(CLUSTER + "/add").handler(Commands.named(clusters.service(), bodies, AddNode.class));
        router.post(CLUSTER + "/remove").handler(Commands.named(clusters.service(), bodies, RemoveNode.class));
    }
}
