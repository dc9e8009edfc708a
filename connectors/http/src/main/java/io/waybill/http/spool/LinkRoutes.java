package io.waybill.http.spool;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.QueryString.nameOnly;
import static io.waybill.http.RouteRight.everywhere;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.streams.Pipe;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Done;
import io.waybill.avro.link.Imported;
import io.waybill.avro.spool.SetLink;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Service;
import io.waybill.http.HttpJson;
import io.waybill.http.HttpResponses;
import io.waybill.http.JsonLineResponse;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.longhaul.LongHaul;
import io.waybill.schemas.JsonOutput;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Serves the routes under {@code /v1/links}. */
public final class LinkRoutes implements RouteTable.Group {
    private static final Logger LOG = LoggerFactory.getLogger(LinkRoutes.class);
    private static final String LINK = "/v1/links/:name";
    private static final Duration STALL = Duration.ofMinutes(1);
    private static final int PIECE_BYTES = 128 * 1024;

    private final LongHaul longHaul;
    private final SiteNames names;
    private final Service spools;
    private final Path scratch;
    private final Executor blocking;

    /** An imported file waits in the scratch folder until all of it has been checked. */
    public LinkRoutes(LongHaul longHaul, SiteNames names, Service spools, Path scratch, Executor blocking) {
        this.longHaul = longHaul;
        this.names = names;
        this.spools = spools;
        this.scratch = scratch;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get("/v1/links", everywhere(READ, "spool"), HttpResponses.plain(longHaul.links()::list));
        routes.post(LINK + "/limits", everywhere(ADMIN, "spool"), SetLink.class, this::set);
        // A file holds packages too, and one that is imported speaks for a whole site.
        RouteRight siteAdmin = (bearer, http) ->
                Stream.of("spool", "pkg").forEach(service -> bearer.require(RequiredRight.everywhere(ADMIN, service)));
        routes.post(LINK + "/export", siteAdmin, this::export);
        routes.post("/v1/links/import", siteAdmin, this::take);
    }

    private void set(RoutingContext http, SetLink command) {
        String site = nameOnly(http);
        HttpResponses.answer(
                http,
                spools.submit(RequestAuthorizer.bearer(http), List.of(Call.of(site, command)))
                        .thenCompose(answers -> {
                            new QueryResult(0, answers.get(0)).as(Done.class);
                            return longHaul.links().show(names.resolve(site));
                        }));
    }

    /** A failure after the first byte can only cut the response short. */
    private void export(RoutingContext http) {
        String site = nameOnly(http);
        HttpServerResponse response = http.response();
        http.request().resume();
        Future.fromCompletionStage(
                        runAsync(() -> write(site, response), blocking),
                        http.vertx().getOrCreateContext())
                .onSuccess(written -> response.end())
                .onFailure(failure -> {
                    if (response.headWritten()) {
                        LOG.warn(
                                "The export for {} has failed: {}",
                                site,
                                String.valueOf(Futures.rootOf(failure).getMessage()));
                        response.reset();
                    } else {
                        HttpResponses.fail(http, failure);
                    }
                });
    }

    private void write(String site, HttpServerResponse response) {
        OutputStream output = new BufferedOutputStream(
                new OutputStream() {
                    @Override
                    public void write(int one) {
                        write(new byte[] {(byte) one}, 0, 1);
                    }

                    @Override
                    public void write(byte[] bytes, int from, int count) {
                        if (!response.headWritten()) {
                            response.setChunked(true).putHeader(HttpHeaders.CONTENT_TYPE, HttpResponses.BYTES);
                        }
                        Futures.await(response.write(Buffer.buffer(count).appendBytes(bytes, from, count))
                                .timeout(STALL.toSeconds(), TimeUnit.SECONDS)
                                .toCompletionStage()
                                .toCompletableFuture());
                    }
                },
                PIECE_BYTES);
        try {
            longHaul.exportFiles().export(site, output);
            output.flush();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void take(RoutingContext http) {
        QueryString.requireEmpty(http);
        Path file = scratch.resolve("import-" + UUID.randomUUID());
        Pipe<Buffer> body = http.request().pipe();
        http.vertx()
                .fileSystem()
                .open(file.toString(), new OpenOptions().setCreateNew(true).setPerms("rw-------"))
                .compose(body::to)
                .onSuccess(stored ->
                        JsonLineResponse.push(http, new Outcome(supplyAsync(() -> importFrom(file), blocking))))
                .onFailure(failure -> {
                    body.close();
                    file.toFile().delete();
                    HttpResponses.fail(
                            http,
                            Problem.UNAVAILABLE.exception(
                                    "the node cannot hold the file: %s",
                                    String.valueOf(Futures.rootOf(failure).getMessage())));
                });
    }

    private Imported importFrom(Path file) {
        try {
            return longHaul.exportFiles().take(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } finally {
            file.toFile().delete();
        }
    }

    /** Sends heartbeats for as long as an import takes, and then one line with its result. */
    private static final class Outcome implements JsonLineResponse.Source {
        private final CompletableFuture<Imported> imported;
        private boolean reported;

        Outcome(CompletableFuture<Imported> imported) {
            this.imported = imported;
        }

        @Override
        public CompletableFuture<Optional<Buffer>> next() {
            if (reported) {
                return completedFuture(Optional.empty());
            }
            return imported.thenApply(Optional::of)
                    .completeOnTimeout(Optional.empty(), 2, TimeUnit.SECONDS)
                    .thenApply(outcome -> {
                        reported = outcome.isPresent();
                        return Optional.of(outcome.map(done -> HttpJson.line(json -> {
                                    json.writeStringField("type", "Imported");
                                    JsonOutput.writeFields(json, done);
                                }))
                                .orElseGet(Buffer::buffer));
                    });
        }
    }
}
