package io.waybill.http.pkg;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.http.RouteRight.somewhere;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.http.HttpResponses;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteTable;
import io.waybill.pkg.PackageChunks;
import io.waybill.schemas.AvroModel;
import java.util.Locale;
import java.util.concurrent.Executor;

/** Serves the routes under {@code /v1/chunks}, which take and give binary Avro. */
public final class ChunkRoutes implements RouteTable.Group {
    private final PackageChunks chunks;
    private final Executor blocking;
    /** Each call holds a few megabytes while it runs. */
    private final ConcurrencyLimiter calls = new ConcurrencyLimiter(4);

    public ChunkRoutes(PackageChunks chunks, Executor blocking) {
        this.chunks = chunks;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        for (RemoteChunkRepository.Verb verb : RemoteChunkRepository.Verb.values()) {
            routes.post(
                    "/v1/chunks/" + verb.name().toLowerCase(Locale.ROOT),
                    somewhere(verb == RemoteChunkRepository.Verb.READ ? READ : WRITE, "pkg"),
                    http -> routes.bodies().read(http, AvroModel::bytesOf, request -> serve(http, verb, request)));
        }
    }

    private void serve(RoutingContext http, RemoteChunkRepository.Verb verb, byte[] request) {
        HttpResponses.bytes(
                http,
                calls.submit(() -> supplyAsync(
                        () -> RemoteChunkRepository.serve(
                                new SiteChunkRepository(chunks.of(RequestAuthorizer.bearer(http))), verb, request),
                        blocking)));
    }
}
