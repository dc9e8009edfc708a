package io.waybill.http.site;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.ofService;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.Bearer;
import io.waybill.http.HttpJson;
import io.waybill.http.HttpResponses;
import io.waybill.http.JsonLineResponse;
import io.waybill.http.NodeServices;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.schemas.JsonOutput;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Predicate;

/** Serves the routes under {@code /v1/audit}. */
public final class AuditRoutes implements RouteTable.Group {
    private final NodeServices services;
    private final Executor blocking;

    public AuditRoutes(NodeServices services, Executor blocking) {
        this.services = services;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        RouteRight reader = ofService(READ, http -> http.queryParams().get("key"));
        routes.get("/v1/audit/:service/events", reader, this::events);
        routes.get("/v1/audit/:service/state", reader, this::state);
        routes.post("/v1/audit/:service/verify", ofService(ADMIN, http -> ""), http -> {
            QueryString.requireEmpty(http);
            HttpResponses.answer(
                    http,
                    CompletableFuture.supplyAsync(services.fromPathParam(http).audit()::verify, blocking));
        });
    }

    private void state(RoutingContext http) {
        QueryString query = new QueryString(http, "key", "at");
        Audit audit = services.fromPathParam(http).audit();
        String key = query.required("key");
        Instant at = QueryString.time("at", query.required("at"));
        HttpResponses.answer(http, CompletableFuture.supplyAsync(() -> audit.stateAt(key, at), blocking));
    }

    private void events(RoutingContext http) {
        QueryString query = new QueryString(http, "key", "principal", "since", "until", "follow");
        Audit audit = services.fromPathParam(http).audit();
        Instant since = requireNonNullElse(query.time("since"), Instant.EPOCH);
        boolean follow = query.flag("follow");
        String key = query.text("key");
        String principal = query.text("principal");
        Instant until = requireNonNullElse(query.time("until"), Instant.MAX);
        Bearer bearer = RequestAuthorizer.bearer(http);
        Rulebook rules = services.fromPathParam(http).rules();
        Predicate<Audit.Entry> visible =
                entry -> (principal == null || principal.equals(entry.event().principal()))
                        && !entry.event().time().isAfter(until)
                        && bearer.may(rules.toSee(entry.event()));
        HttpResponses.when(
                http,
                CompletableFuture.supplyAsync(() -> audit.trail(key, since, follow), blocking),
                trail -> JsonLineResponse.push(http, new JsonLineResponse.Source() {
                    @Override
                    public CompletableFuture<Optional<Buffer>> next() {
                        return CompletableFuture.supplyAsync(
                                () -> trail.next()
                                        .map(entries -> render(
                                                entries.stream().filter(visible).toList())),
                                blocking);
                    }

                    @Override
                    public void close() {
                        blocking.execute(trail::close);
                    }
                }));
    }

    private static Buffer render(List<Audit.Entry> entries) {
        return HttpJson.render(lines -> {
            for (Audit.Entry entry : entries) {
                Event event = entry.event();
                HttpJson.line(lines, json -> {
                    JsonOutput.writeField(json, "time", event.time());
                    json.writeStringField("key", event.key());
                    json.writeStringField("type", event.payload().getSchema().getName());
                    json.writeStringField("principal", event.principal());
                    json.writeStringField("requestId", event.requestId());
                    json.writeNumberField("partition", entry.partition());
                    json.writeNumberField("number", event.number());
                    JsonOutput.writeField(json, "event", event.payload());
                });
            }
        });
    }
}
