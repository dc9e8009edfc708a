package io.waybill.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.Router;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** What a node says about itself: health, status, metrics and the description of its API. */
public final class NodeRoutes implements HttpApi.Routes {
    private final Json.Writer status;
    private final Supplier<String> metrics;
    private final Supplier<CompletableFuture<Void>> probe;

    /** The writer gives the fields of {@code /v1/status}. The probe fails, with the reason, unless the node is ready. */
    public NodeRoutes(Json.Writer status, Supplier<String> metrics, Supplier<CompletableFuture<Void>> probe) {
        this.probe = probe;
        this.status = status;
        this.metrics = metrics;
    }

    @Override
    public void mount(Router router) {
        Buffer description = description();
        router.get("/healthz")
                .handler(http -> Responses.when(
                        http,
                        probe.get(),
                        ready -> Responses.send(http, 200, json -> json.writeStringField("status", "ready"))));
        router.get("/metrics")
                .handler(http -> Responses.send(
                        http, 200, "text/plain; version=0.0.4; charset=utf-8", Buffer.buffer(metrics.get())));
        router.get("/v1/status").handler(http -> Responses.send(http, 200, status));
        router.get("/v1/openapi.yaml").handler(http -> Responses.send(http, 200, "application/yaml", description));
    }

    private static Buffer description() {
        try (InputStream yaml = requireNonNull(NodeRoutes.class.getResourceAsStream("openapi.yaml"))) {
            return Buffer.buffer(yaml.readAllBytes());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
