package io.waybill.http.hub;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.everywhere;
import static io.waybill.http.RouteRight.toSend;

import io.waybill.avro.imip.CleanCaches;
import io.waybill.avro.imip.Drain;
import io.waybill.http.HttpCommands;
import io.waybill.http.HttpResponses;
import io.waybill.http.RouteTable;
import io.waybill.hub.HubService;

/** Serves the routes under {@code /v1/imip}, which show and manage this node's hub. */
public final class HubRoutes implements RouteTable.Group {
    private final HubService hubs;

    public HubRoutes(HubService hubs) {
        this.hubs = hubs;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get("/v1/imip/routes", everywhere(READ, "imip"), HttpResponses.plain(hubs::routes));
        routes.get("/v1/imip/stats", everywhere(READ, "imip"), HttpResponses.plain(hubs::stats));
        routes.post(
                "/v1/imip/clean",
                toSend(hubs.service(), CleanCaches.class),
                CleanCaches.class,
                (http, clean) -> HttpCommands.submit(http, hubs.service(), "hub", clean));
        routes.post(
                "/v1/imip/drain",
                everywhere(ADMIN, "imip"),
                Drain.class,
                (http, drain) -> HttpResponses.answer(http, hubs.drain(drain)));
    }
}
