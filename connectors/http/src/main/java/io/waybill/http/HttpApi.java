package io.waybill.http;

import static java.util.Objects.requireNonNullElse;

import io.netty.handler.codec.DateFormatter;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.HostAndPort;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.Tls;
import java.time.Instant;
import java.util.Collections;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Runs the node's HTTP listener. It binds first, so that a taken port is found early, and serves once it has routes. */
public final class HttpApi {

    private static final Problem NO_SUCH_ROUTE = new Problem("NoSuchRoute", RefusalKind.NOT_FOUND);
    private static final Problem FOREIGN_HOST = new Problem("ForeignHost", RefusalKind.FORBIDDEN);
    private static final Problem FOREIGN_ORIGIN = new Problem("ForeignOrigin", RefusalKind.FORBIDDEN);
    private static final Set<String> FOR_ALL_USERS = Set.of("/healthz", "/livez");

    private final Vertx vertx;
    private final Set<String> names;
    private final Map<HttpConnection, Refusal> objections = Collections.synchronizedMap(new WeakHashMap<>());
    private volatile Handler<HttpServerRequest> router;
    private volatile @Nullable Router peers;
    private volatile Stamp stamp = new Stamp(-1, "");

    private record Stamp(long second, CharSequence text) {}

    /** Takes the host names by which callers may know this node, besides localhost and IP addresses. */
    public HttpApi(Vertx vertx, Set<String> names) {
        this.vertx = vertx;
        this.names = names;
        router = refusing("the node is starting");
    }

    public CompletableFuture<HttpServer> listen(String host, int port, Tls tls, CallerCheck callers) {
        HttpServerOptions options = new HttpServerOptions()
                .setHttp2ClearTextEnabled(false)
                .setPerFrameWebSocketCompressionSupported(false)
                .setPerMessageWebSocketCompressionSupported(false)
                .setMaxHeaderSize(64 * 1024)
                .setMaxInitialLineLength(16 * 1024)
                .setMaxChunkSize(256 * 1024)
                .setTcpKeepAlive(true);
        return vertx.createHttpServer(tls.serving(options))
                .connectionHandler(
                        connection -> callers.objection(connection.remoteAddress(), connection.localAddress())
                                .ifPresent(objection -> objections.put(connection, objection)))
                .requestHandler(this::handle)
                .listen(port, host)
                .toCompletionStage()
                .toCompletableFuture();
    }

    private void handle(HttpServerRequest request) {
        request.response().putHeader(HttpHeaders.DATE, date());
        ExpectContinue.closeUnlessInvited(request);
        router.handle(request);
    }

    /** Returns the present time as HTTP writes it. The text is formatted once a second. */
    private CharSequence date() {
        long second = System.currentTimeMillis() / 1000;
        Stamp last = stamp;
        if (last.second() != second) {
            last = new Stamp(
                    second,
                    HttpHeaders.createOptimized(DateFormatter.format(Date.from(Instant.ofEpochSecond(second)))));
            stamp = last;
        }
        return last.text();
    }

    /** Serves the site's other nodes from now on. Nodes that start together need each other before any is ready. */
    public void servePeers(Authenticator authenticator, RequestBodyReader bodies, RouteTable.Group routes) {
        Router serving = guarded();
        RouteTable.mount(serving, authenticator, bodies, List.of(routes));
        peers = serving;
    }

    public void serve(Authenticator authenticator, RequestBodyReader bodies, List<RouteTable.Group> groups) {
        Router serving = guarded();
        RouteTable.mount(serving, authenticator, bodies, groups);
        router = serving;
    }

    /** Refuses new calls, and lets those under way finish. */
    public void stopServing() {
        router = refusing("the node is stopping");
    }

    private Handler<HttpServerRequest> refusing(String why) {
        Router refusing = guarded();
        refusing.route().handler(http -> HttpResponses.refuse(http, Problem.UNAVAILABLE.refusal("%s; try again", why)));
        return request -> {
            Router open = String.valueOf(request.path()).startsWith(HttpNodeTransport.PATH) ? peers : null;
            requireNonNullElse(open, refusing).handle(request);
        };
    }

    private Router guarded() {
        Router guarded = Router.router(vertx);
        guarded.route().handler(this::checkCaller).failureHandler(HttpApi::failed);
        guarded.get("/livez")
                .handler(http -> HttpResponses.send(http, 200, json -> json.writeStringField("status", "alive")));
        guarded.errorHandler(400, HttpApi::failed);
        guarded.errorHandler(404, http -> HttpResponses.refuse(http, noSuchRoute(http)));
        guarded.errorHandler(405, http -> HttpResponses.refuse(http, 405, noSuchRoute(http)));
        return guarded;
    }

    /**
     * Refuses a connection that the listener objects to. A web page can reach a loopback port by a name of its own, or
     * by a cross-origin request, and both are refused too.
     */
    private void checkCaller(RoutingContext http) {
        Refusal objection = objections.get(http.request().connection());
        if (objection != null && !FOR_ALL_USERS.contains(http.normalizedPath())) {
            throw new RefusedException(objection);
        }
        HostAndPort authority = http.request().authority();
        String host = authority == null ? "" : authority.host().toLowerCase(Locale.ROOT);
        boolean address = host.startsWith("[") || isDotted(host);
        if (!address && !host.equals("localhost") && !names.contains(host)) {
            throw FOREIGN_HOST.exception("this node does not answer to the name %s; add it to http.names", host);
        }
        String origin = http.request().getHeader(HttpHeaders.ORIGIN);
        String own = http.request().getHeader(HttpHeaders.HOST);
        // A plain listener may stand behind a proxy that speaks TLS.
        if (origin != null
                && !origin.equalsIgnoreCase("https://" + own)
                && (http.request().isSSL() || !origin.equalsIgnoreCase("http://" + own))) {
            throw FOREIGN_ORIGIN.exception("pages from %s may not call this node", origin);
        }
        http.next();
    }

    private static boolean isDotted(String host) {
        for (int at = 0; at < host.length(); at++) {
            if (host.charAt(at) != '.' && (host.charAt(at) < '0' || host.charAt(at) > '9')) {
                return false;
            }
        }
        return true;
    }

    private static void failed(RoutingContext http) {
        if (http.failure() == null || http.statusCode() == 400) {
            HttpResponses.refuse(http, Problem.BAD_PARAMETER.refusal("the request's URL or Host header is malformed"));
        } else {
            HttpResponses.fail(http, http.failure());
        }
    }

    static Refusal noSuchRoute(RoutingContext http) {
        return NO_SUCH_ROUTE.refusal(
                "there is no %s %s; see /v1/openapi.yaml",
                http.request().method(), http.request().path());
    }
}
