package io.waybill.http;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Handler;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetPlayThrough;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Problem;
import io.waybill.spool.Spools;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.specific.SpecificRecord;

/** The routes under {@code /v1/spools}. */
public final class SpoolRoutes implements HttpApi.Routes {
    private static final String SPOOL = "/v1/spools/:name";
    private static final int MAX_PAGE = 1000;
    private static final int MAX_WAIT_MILLIS = 60_000;

    private static final Listing<SpoolList, SpoolInfo> SPOOLS = new Listing<>("spool", Spools.SPOOLS);

    private final Spools spools;
    private final Bodies bodies;

    public SpoolRoutes(Spools spools, Bodies bodies) {
        this.spools = spools;
        this.bodies = bodies;
    }

    @Override
    public void mount(Router router) {
        router.get("/v1/spools").handler(this::list);
        router.get(SPOOL).handler(http -> Responses.answer(http, spools.show(QueryString.nameOnly(http))));
        router.post(SPOOL + "/messages").handler(this::spool);
        router.get(SPOOL + "/messages/:seq").handler(this::inquire);
        router.delete(SPOOL + "/messages/:seq")
                .handler(http -> submit(http, QueryString.nameOnly(http), new Cancel(seq(http))));
        router.post(SPOOL + "/replay").handler(this::replay);
        router.post(SPOOL + "/search").handler(this::search);
        router.post(SPOOL + "/checkpoint").handler(command(WriteCheckpoint.class));
        router.post(SPOOL + "/discard").handler(command(Discard.class));
        router.post(SPOOL + "/replay-pointer").handler(command(SetReplayPointer.class));
        router.post(SPOOL + "/checkpoint-pointer").handler(command(SetCheckpointPointer.class));
        router.post(SPOOL + "/play-through").handler(command(SetPlayThrough.class));
        router.post(SPOOL + "/advise").handler(command(Advise.class));
    }

    private void list(RoutingContext http) {
        QueryString query = new QueryString(http, "after", "limit");
        int limit = query.number("limit", MAX_PAGE, 1, MAX_PAGE);
        SPOOLS.answer(http, query.text("after"), after -> spools.list(after, limit));
    }

    private void spool(RoutingContext http) {
        boolean raw = requireNonNullElse(http.request().getHeader(HttpHeaders.CONTENT_TYPE), "")
                .startsWith("application/octet-stream");
        QueryString query = raw
                ? new QueryString(http, "entry", "key", "keyword", "expires", "sender", "spooler", "network")
                : new QueryString(http, "network");
        String network = query.text("network");
        bodies.read(
                http,
                body -> raw ? rawMessage(query, body) : Json.parse(body, Message.class),
                message -> submit(
                        http,
                        requireNonNullElse(network, name(http)),
                        network == null ? new SpoolMessage(message) : new ForwardMessage(name(http), message)));
    }

    private static Message rawMessage(QueryString query, ByteBuffer body) {
        Map<String, Long> keys = new LinkedHashMap<>();
        for (String key : query.all("key")) {
            String[] parts = key.split("=", 2);
            if (parts.length < 2 || keys.put(parts[0], QueryString.integer("key " + parts[0], parts[1])) != null) {
                throw Problem.BAD_PARAMETER.exception("give each key once, as in key=1=55");
            }
        }
        int entry = query.number("entry", 0, Integer.MIN_VALUE, Integer.MAX_VALUE);
        return new Message(
                entry,
                keys,
                query.all("keyword"),
                query.time("expires"),
                query.text("sender"),
                query.text("spooler"),
                body,
                List.of());
    }

    private void inquire(RoutingContext http) {
        int wait = new QueryString(http, "waitMillis").number("waitMillis", 0, 0, MAX_WAIT_MILLIS);
        Responses.answer(http, spools.inquire(name(http), seq(http), Duration.ofMillis(wait)));
    }

    private void search(RoutingContext http) {
        String name = QueryString.nameOnly(http);
        bodies.readJson(http, SearchSpool.class, search -> Responses.answer(http, spools.search(name, search)));
    }

    private void replay(RoutingContext http) {
        String name = QueryString.nameOnly(http);
        bodies.readJson(
                http, ReplayRequest.class, request -> LineStream.push(http, new DeliverySource(spools, name, request)));
    }

    private Handler<RoutingContext> command(Class<? extends SpecificRecord> type) {
        return Commands.named(spools.service(), bodies, type);
    }

    private void submit(RoutingContext http, String name, SpecificRecord command) {
        Commands.submit(http, spools.service(), name, command);
    }

    private static String name(RoutingContext http) {
        return http.pathParam("name");
    }

    private static long seq(RoutingContext http) {
        return QueryString.integer("a message's number", http.pathParam("seq"));
    }
}
