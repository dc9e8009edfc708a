package io.waybill.http.spool;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.QueryString.nameOnly;
import static io.waybill.http.RouteRight.named;
import static io.waybill.http.RouteRight.somewhere;
import static io.waybill.http.RouteRight.toSend;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.EndSession;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.SessionRemoved;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetPlayThrough;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.http.HttpCommands;
import io.waybill.http.HttpResponses;
import io.waybill.http.JsonLineResponse;
import io.waybill.http.QueryString;
import io.waybill.http.RequestBodyReader;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.http.ThinLineResponses;
import io.waybill.http.VisibleList;
import io.waybill.spool.SpoolService;
import io.waybill.spool.rules.state.SpoolProblems;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Serves the routes under {@code /v1/spools}. */
public final class SpoolRoutes implements RouteTable.Group {
    static final String SPOOL = "/v1/spools/:name";
    private static final int MAX_PAGE = 1000;
    static final int MAX_WAIT_MILLIS = 60_000;

    private static final VisibleList<SpoolList, SpoolInfo> SPOOLS = new VisibleList<>("spool", SpoolService.SPOOLS);

    private final SpoolService spools;

    public SpoolRoutes(SpoolService spools) {
        this.spools = spools;
    }

    @Override
    public void mount(RouteTable routes) {
        Service service = spools.service();
        routes.post(SPOOL + "/messages", toSend(service, SpoolMessage.class), http -> spool(http, routes.bodies()));
        routes.delete(
                SPOOL + "/messages/:seq",
                toSend(service, Cancel.class),
                http -> submit(http, nameOnly(http), new Cancel(seq(http))));
        routes.command(SPOOL + "/checkpoint", service, WriteCheckpoint.class, Spooled.class);
        routes.command(SPOOL + "/discard", service, Discard.class);
        routes.command(SPOOL + "/replay-pointer", service, SetReplayPointer.class);
        routes.command(SPOOL + "/checkpoint-pointer", service, SetCheckpointPointer.class);
        routes.command(SPOOL + "/play-through", service, SetPlayThrough.class);
        routes.command(SPOOL + "/advise", service, Advise.class);
        routes.command(SPOOL + "/remove", service, RemoveSpool.class);
        routes.command(SPOOL + "/end-session", service, EndSession.class, SessionRemoved.class);
        new GroupRoutes(spools).mount(routes);

        RouteRight reader = named(READ, "spool");
        routes.get("/v1/spools", somewhere(READ, "spool"), this::list);
        routes.get(SPOOL, reader, http -> HttpResponses.answer(http, spools.show(nameOnly(http))));
        routes.get(SPOOL + "/messages/:seq", reader, this::inquire);
        routes.get(
                SPOOL + "/sessions",
                reader,
                http -> HttpResponses.answer(
                        http,
                        spools.sessions(
                                name(http), requireNonNullElse(new QueryString(http, "after").text("after"), ""))));
        routes.post(
                SPOOL + "/replay",
                reader,
                ReplayRequest.class,
                (http, request) -> JsonLineResponse.push(
                        http,
                        new DeliverySource(
                                spools,
                                nameOnly(http),
                                request,
                                request.getPacked() && ThinLineResponses.wants(http, LineHeaders.PARTS)
                                        ? DeliverySource.PartialBody.parse(
                                                http.request().getHeader(LineHeaders.BEGUN))
                                        : null,
                                formOfRuns(http))));
        routes.post(
                SPOOL + "/search",
                reader,
                SearchSpool.class,
                (http, search) -> HttpResponses.answer(http, spools.search(nameOnly(http), search)));
    }

    private void list(RoutingContext http) {
        QueryString query = new QueryString(http, "after", "limit");
        int limit = query.number("limit", MAX_PAGE, 1, MAX_PAGE);
        SPOOLS.answer(http, query.text("after"), after -> spools.list(after, limit));
    }

    private void spool(RoutingContext http, RequestBodyReader bodies) {
        boolean raw = requireNonNullElse(http.request().getHeader(HttpHeaders.CONTENT_TYPE), "")
                .startsWith("application/octet-stream");
        QueryString query = raw
                ? new QueryString(
                        http,
                        "entry",
                        "key",
                        "keyword",
                        "expires",
                        "sender",
                        "spooler",
                        "subject",
                        "header",
                        "orderKey",
                        "delayMillis",
                        "network",
                        "priority")
                : new QueryString(http, "network", "priority");
        String network = query.text("network");
        Priority priority = priorityIn(query);
        if (network == null && priority != Priority.NORMAL) {
            throw Problem.BAD_PARAMETER.exception("a priority is for a message to another site; give a network too");
        }
        Consumer<Message> put = message -> submit(
                http,
                requireNonNullElse(network, name(http)),
                network == null ? new SpoolMessage(message) : new ForwardMessage(name(http), message, priority));
        if (raw) {
            bodies.read(http, body -> rawMessage(query, body), put);
        } else {
            bodies.readJson(http, Message.class, put);
        }
    }

    private static Priority priorityIn(QueryString query) {
        String given = requireNonNullElse(query.text("priority"), "normal");
        return Stream.of(Priority.values())
                .filter(priority -> priority.name().equalsIgnoreCase(given))
                .findFirst()
                .orElseThrow(() ->
                        Problem.BAD_PARAMETER.exception("a priority is urgent, normal or bulk, not \"%s\"", given));
    }

    private static Message rawMessage(QueryString query, ByteBuffer body) {
        Map<String, Long> keys = new LinkedHashMap<>();
        for (String key : query.all("key")) {
            String[] parts = key.split("=", 2);
            if (parts.length < 2 || keys.put(parts[0], QueryString.integer("key " + parts[0], parts[1])) != null) {
                throw Problem.BAD_PARAMETER.exception("give each key once, as in key=1=55");
            }
        }
        String delay = query.text("delayMillis");
        int entry = query.number("entry", 0, Integer.MIN_VALUE, Integer.MAX_VALUE);
        return new Message(
                entry,
                keys,
                query.all("keyword"),
                query.time("expires"),
                query.text("sender"),
                query.text("spooler"),
                body,
                List.of(),
                query.text("subject"),
                headersIn(query),
                query.text("orderKey"),
                null,
                delay == null ? null : QueryString.integer("delayMillis", delay),
                null,
                null,
                null,
                null);
    }

    private static @Nullable Map<String, String> headersIn(QueryString query) {
        Map<String, String> headers = new LinkedHashMap<>();
        for (String header : query.all("header")) {
            String[] parts = header.split("=", 2);
            if (parts.length < 2 || headers.put(parts[0], parts[1]) != null) {
                throw SpoolProblems.BAD_HEADER.exception("give each header once, as in header=unit=celsius");
            }
        }
        return headers.isEmpty() ? null : headers;
    }

    private void inquire(RoutingContext http) {
        int wait = new QueryString(http, "waitMillis").number("waitMillis", 0, 0, MAX_WAIT_MILLIS);
        HttpResponses.answer(http, spools.inquire(name(http), seq(http), Duration.ofMillis(wait)));
    }

    private void submit(RoutingContext http, String name, SpecificRecord command) {
        HttpCommands.submit(http, spools.service(), name, command);
    }

    private static String name(RoutingContext http) {
        return http.pathParam("name");
    }

    static long seq(RoutingContext http) {
        return QueryString.integer("a message's number", http.pathParam("seq"));
    }

    private static DeliveryRun.Form formOfRuns(RoutingContext http) {
        if (ThinLineResponses.wants(http, LineHeaders.ORIGINS)) {
            return DeliveryRun.Form.WITH_ORIGINS;
        }
        return ThinLineResponses.wants(http, LineHeaders.VARIED) ? DeliveryRun.Form.VARIED : DeliveryRun.Form.UNIFORM;
    }
}
