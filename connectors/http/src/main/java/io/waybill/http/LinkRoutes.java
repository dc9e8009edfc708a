package io.waybill.http;

import io.vertx.ext.web.Router;
import io.waybill.avro.link.LinkList;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** {@code GET /v1/links}. */
public final class LinkRoutes implements HttpApi.Routes {
    private final Supplier<CompletableFuture<LinkList>> links;

    public LinkRoutes(Supplier<CompletableFuture<LinkList>> links) {
        this.links = links;
    }

    @Override
    public void mount(Router router) {
        router.get("/v1/links").handler(http -> {
            QueryString.requireEmpty(http);
            Responses.answer(http, links.get());
        });
    }
}
