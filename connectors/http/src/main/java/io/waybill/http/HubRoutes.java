package io.waybill.http;

import io.vertx.ext.web.Router;
import io.waybill.avro.imip.CleanCaches;
import io.waybill.avro.imip.Drain;
import io.waybill.hub.Hubs;

/** The routes under {@code /v1/imip}, which are about this node's hub. */
public final class HubRoutes implements HttpApi.Routes {
    private final Hubs hubs;
    private final Bodies bodies;

    public HubRoutes(Hubs hubs, Bodies bodies) {
        this.hubs = hubs;
        this.bodies = bodies;
    }

    @Override
    public void mount(Router router) {
        router.get("/v1/imip/routes").handler(Responses.plain(hubs::routes));
        router.get("/v1/imip/stats").handler(Responses.plain(hubs::stats));
        router.post("/v1/imip/clean")
                .handler(http -> bodies.readJson(
                        http, CleanCaches.class, clean -> Commands.submit(http, hubs.service(), "hub", clean)));
        router.post("/v1/imip/drain")
                .handler(
                        http -> bodies.readJson(http, Drain.class, drain -> Responses.answer(http, hubs.drain(drain))));
    }
}
