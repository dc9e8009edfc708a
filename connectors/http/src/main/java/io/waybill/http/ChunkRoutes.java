package io.waybill.http;

import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.vertx.ext.web.Router;
import io.waybill.eventlog.Turnstile;
import io.waybill.eventlog.trees.PackedDepot;
import io.waybill.eventlog.trees.SiteDepot;
import io.waybill.schemas.AvroModel;
import java.util.Locale;
import java.util.concurrent.Executor;

/** The routes under {@code /v1/chunks}, which take and give binary Avro. */
public final class ChunkRoutes implements HttpApi.Routes {
    private final SiteDepot depot;
    private final Bodies bodies;
    private final Executor blocking;
    /** Each call holds a few megabytes while it runs. */
    private final Turnstile calls = new Turnstile(4);

    public ChunkRoutes(SiteDepot depot, Bodies bodies, Executor blocking) {
        this.depot = depot;
        this.bodies = bodies;
        this.blocking = blocking;
    }

    @Override
    public void mount(Router router) {
        for (PackedDepot.Verb verb : PackedDepot.Verb.values()) {
            router.post("/v1/chunks/" + verb.name().toLowerCase(Locale.ROOT))
                    .handler(http -> bodies.read(
                            http,
                            AvroModel::bytesOf,
                            request -> Responses.bytes(
                                    http,
                                    calls.pass(() ->
                                            supplyAsync(() -> PackedDepot.serve(depot, verb, request), blocking)))));
        }
    }
}
