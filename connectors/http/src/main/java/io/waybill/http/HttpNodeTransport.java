package io.waybill.http;

import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.host.NodeTransport;
import io.waybill.eventlog.net.Tls;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;

/** Carries requests between the nodes of a site. The route is not part of the public API. */
public final class HttpNodeTransport implements NodeTransport {
    public static final String PATH = "/internal/";
    /** Each subscriber to another node's key holds a connection while it waits. */
    private static final int MAX_CONNECTIONS = 4096;

    private final HttpClient client;
    private final String scheme;
    private final Optional<String> secret;

    /** The other nodes must have TLS if this one has, and the same secret. */
    public HttpNodeTransport(Vertx vertx, Tls tls, Optional<String> secret) {
        this.secret = secret;
        scheme = tls.isOn() ? "https://" : "http://";
        client = vertx.createHttpClient(
                tls.dialling(new HttpClientOptions().setConnectTimeout(2000).setTcpKeepAlive(true)),
                new PoolOptions().setHttp1MaxSize(MAX_CONNECTIONS));
    }

    public static RouteTable.Group routes(BiFunction<String, byte[], CompletableFuture<byte[]>> offers) {
        return routes -> routes.post(
                PATH + ":service",
                RouteRight.NODES,
                http -> routes.bodies()
                        .read(
                                http,
                                AvroModel::bytesOf,
                                request ->
                                        HttpResponses.bytes(http, offers.apply(http.pathParam("service"), request))));
    }

    @Override
    public CompletableFuture<byte[]> call(String address, String service, byte[] request, Duration timeout) {
        RequestOptions options = new RequestOptions()
                .setMethod(HttpMethod.POST)
                .setAbsoluteURI(scheme + address + PATH + service)
                .setIdleTimeout(timeout.toMillis());
        secret.ifPresent(text -> options.putHeader(HttpHeaders.AUTHORIZATION, "Bearer " + text));
        return client.request(options)
                .compose(call -> call.send(Buffer.buffer(request))
                        .compose(response -> response.body().map(body -> {
                            if (response.statusCode() == 401) {
                                throw Problem.UNAVAILABLE.exception(
                                        "the node at %s does not let this one in; give all nodes of a site the same access.secret",
                                        address);
                            }
                            if (response.statusCode() != 200) {
                                throw new RefusedException(
                                        HttpJson.parse(ByteBuffer.wrap(body.getBytes()), Refusal.class));
                            }
                            return body.getBytes();
                        })))
                .toCompletionStage()
                .toCompletableFuture();
    }
}
