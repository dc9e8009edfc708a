package io.waybill.http.spool;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.QueryString.nameOnly;
import static io.waybill.http.RouteRight.named;
import static io.waybill.http.RouteRight.toSend;
import static io.waybill.http.spool.SpoolRoutes.SPOOL;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.DropDead;
import io.waybill.avro.spool.Extend;
import io.waybill.avro.spool.Extended;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.Handled;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.RemoveGroup;
import io.waybill.avro.spool.RemoveRoute;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.Service;
import io.waybill.http.HttpCommands;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonOutput;
import io.waybill.spool.SpoolGroups;
import io.waybill.spool.SpoolService;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Serves the HTTP routes for a spool's groups, and for the routes that copy its messages to other spools. */
final class GroupRoutes {
    private static final String GROUP = SPOOL + "/groups/:group";

    private final SpoolService spools;
    private final SpoolGroups groups;

    GroupRoutes(SpoolService spools) {
        this.spools = spools;
        groups = spools.groups();
    }

    void mount(RouteTable routes) {
        Service service = spools.service();
        routes.command(SPOOL + "/set-group", service, SetGroup.class);
        routes.command(SPOOL + "/remove-group", service, RemoveGroup.class);
        routes.post(SPOOL + "/take", toSend(service, Take.class), Take.class, this::take);
        routes.command(SPOOL + "/acknowledge", service, Acknowledge.class);
        routes.command(SPOOL + "/retry", service, Retry.class);
        routes.command(SPOOL + "/bury", service, Bury.class);
        routes.command(SPOOL + "/extend", service, Extend.class, Extended.class);
        routes.command(SPOOL + "/give-back", service, GiveBack.class);
        routes.command(SPOOL + "/redrive", service, Redrive.class, Handled.class);
        routes.command(SPOOL + "/drop-dead", service, DropDead.class, Handled.class);
        routes.command(SPOOL + "/set-route", service, SetRoute.class);
        routes.command(SPOOL + "/remove-route", service, RemoveRoute.class);

        RouteRight reader = named(READ, "spool");
        routes.get(SPOOL + "/routes", reader, http -> HttpResponses.answer(http, groups.routes(nameOnly(http))));
        routes.get(
                SPOOL + "/groups",
                reader,
                http -> HttpResponses.answer(http, groups.list(http.pathParam("name"), after(http, ""))));
        routes.get(GROUP, reader, http -> HttpResponses.answer(http, groups.show(nameOnly(http), group(http))));
        routes.get(
                GROUP + "/dead",
                reader,
                http -> HttpResponses.answer(
                        http,
                        groups.dead(
                                http.pathParam("name"), group(http), QueryString.integer("after", after(http, "0")))));
        routes.get(GROUP + "/bodies/:seq", reader, this::body);
    }

    private void take(RoutingContext http, Take take) {
        QueryString query = new QueryString(http, "waitMillis", "requestId");
        int wait = query.number("waitMillis", 0, 0, SpoolRoutes.MAX_WAIT_MILLIS);
        String spool = http.pathParam("name");
        String id = query.text("requestId");
        CompletableFuture<Jobs> taken = groups.take(
                RequestAuthorizer.bearer(http),
                id == null ? HttpCommands.callOf(http, spool, take) : new Call(spool, id, take),
                Duration.ofMillis(wait));
        http.addEndHandler(ended -> taken.cancel(false));
        HttpResponses.when(http, taken, jobs -> {
            if (http.response().closed()) {
                groups.giveBack(spool, take.getGroup(), jobs);
            } else {
                HttpResponses.send(http, 200, json -> JsonOutput.writeFields(json, jobs));
            }
        });
    }

    private void body(RoutingContext http) {
        int part = new QueryString(http, "part").number("part", 0, 0, Integer.MAX_VALUE);
        HttpResponses.when(http, groups.message(http.pathParam("name"), group(http), SpoolRoutes.seq(http)), held -> {
            List<ChunkRef> chunks = held.getMessage().getChunks();
            if (part > chunks.size()) {
                throw Problem.BAD_PARAMETER.exception("the body has %d parts", chunks.size());
            }
            if (part > 0) {
                HttpResponses.bytes(http, spools.chunk(chunks.get(part - 1)));
            } else if (chunks.isEmpty()) {
                HttpResponses.bytes(
                        http,
                        completedFuture(AvroModel.bytesOf(held.getMessage().getBody())));
            } else {
                http.response()
                        .putHeader(HttpHeaders.CONTENT_TYPE, HttpResponses.BYTES)
                        .putHeader("X-Content-Type-Options", "nosniff")
                        .putHeader(HttpHeaders.CONTENT_LENGTH, String.valueOf(Chunks.totalBytes(chunks)));
                sendInPieces(http, chunks.iterator());
            }
        });
    }

    /** Sends a chunk at a time, as the caller takes them. A failure cuts the response short of its length. */
    private void sendInPieces(RoutingContext http, Iterator<ChunkRef> chunks) {
        if (!chunks.hasNext()) {
            http.response().end();
            return;
        }
        Future.fromCompletionStage(spools.chunk(chunks.next()), http.vertx().getOrCreateContext())
                .compose(bytes -> http.response().write(Buffer.buffer(bytes)))
                .onComplete(
                        written -> sendInPieces(http, chunks),
                        failure -> http.request().connection().close());
    }

    private static String after(RoutingContext http, String start) {
        return requireNonNullElse(new QueryString(http, "after").text("after"), start);
    }

    private static String group(RoutingContext http) {
        return http.pathParam("group");
    }
}
