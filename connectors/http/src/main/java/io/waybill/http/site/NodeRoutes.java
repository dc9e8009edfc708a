package io.waybill.http.site;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.ANY_TOKEN;
import static io.waybill.http.RouteRight.OPEN;
import static io.waybill.http.RouteRight.everywhere;

import com.fasterxml.jackson.core.JsonGenerator;
import io.vertx.core.buffer.Buffer;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Warning;
import io.waybill.eventlog.host.Warnings;
import io.waybill.http.HttpJson;
import io.waybill.http.HttpResponses;
import io.waybill.http.RouteTable;
import io.waybill.schemas.JsonOutput;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Serves a node's health, warnings, status and metrics. */
public final class NodeRoutes implements RouteTable.Group {
    private final HttpJson.Writer status;
    private final Supplier<String> metrics;
    private final Supplier<CompletableFuture<Void>> probe;
    private final Warnings warnings;
    private final Timers timers;

    /** The writer gives the fields of {@code /v1/status}. The probe fails unless the node could take a write. */
    public NodeRoutes(
            HttpJson.Writer status,
            Supplier<String> metrics,
            Supplier<CompletableFuture<Void>> probe,
            Warnings warnings,
            Timers timers) {
        this.probe = probe;
        this.warnings = warnings;
        this.timers = timers;
        this.status = status;
        this.metrics = metrics;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get(
                "/healthz",
                OPEN,
                http -> HttpResponses.when(
                        http, probe.get(), ready -> HttpResponses.send(http, 200, this::writeHealth)));
        routes.get(
                "/v1/warnings", everywhere(READ, "node"), http -> HttpResponses.send(http, 200, this::writeWarnings));
        routes.get(
                "/metrics",
                everywhere(READ, "node"),
                http -> HttpResponses.send(
                        http, 200, "text/plain; version=0.0.4; charset=utf-8", Buffer.buffer(metrics.get())));
        routes.get("/v1/status", ANY_TOKEN, http -> HttpResponses.send(http, 200, status));
    }

    private void writeHealth(JsonGenerator json) throws IOException {
        json.writeStringField("status", "ready");
        JsonOutput.writeField(
                json,
                "warnings",
                warnings.current().stream().map(Warning::name).distinct().toList());
    }

    private void writeWarnings(JsonGenerator json) throws IOException {
        JsonOutput.writeField(json, "time", timers.now());
        json.writeArrayFieldStart("warnings");
        for (Warning warning : warnings.current()) {
            json.writeStartObject();
            json.writeStringField("check", warning.check());
            json.writeStringField("name", warning.name());
            json.writeStringField("cause", warning.cause());
            json.writeStringField("remedy", warning.remedy());
            json.writeEndObject();
        }
        json.writeEndArray();
    }
}
