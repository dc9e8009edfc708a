package io.waybill.http;

import io.vertx.core.Vertx;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.testkit.Loopback;
import io.waybill.eventlog.testkit.RealTimeHost;
import io.waybill.http.hub.HubObjectRoutes;
import io.waybill.http.spool.SpoolRoutes;
import io.waybill.hub.HubService;
import io.waybill.hub.live.Hub;
import io.waybill.spool.SpoolService;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.Set;

/** Serves the HTTP API of spools and the hub on loopback, from a host in memory. */
final class MemoryApi implements AutoCloseable {

    private static final HttpClient HTTP = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .proxy(HttpClient.Builder.NO_PROXY)
            .build();

    private final Vertx vertx = EventLoop.newVertx(1);
    final int port;

    MemoryApi() throws IOException {
        port = Loopback.freePort();
        EventLoop loop = new EventLoop(vertx);
        RealTimeHost site = new RealTimeHost(loop);
        SpoolService spools = new SpoolService(
                site.host(), new SiteService(site.host(), new SiteNames("ship", List.of()), 1), 1 << 20);
        HubService hubs = new HubService(site.host(), loop, new Hub.Settings("hub:1", 1 << 20, 1));
        hubs.restore();
        HttpApi api = new HttpApi(vertx, Set.of());
        api.serve(
                Authenticator.open(),
                new RequestBodyReader(1 << 20, new PartialMessageStore(System::nanoTime)),
                List.of(new SpoolRoutes(spools), new HubObjectRoutes(hubs)));
        loop.submit(() -> api.listen(Endpoint.LOOPBACK, port, Tls.NONE, CallerCheck.NONE))
                .join();
        site.start();
    }

    /** Returns the status, a space and the body. Headers are names and values in turn. */
    String call(String method, String path, String body, String... headers) {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path))
                .method(method, HttpRequest.BodyPublishers.ofString(body));
        HttpResponse<String> response = HTTP.sendAsync(
                        (headers.length == 0 ? request : request.headers(headers)).build(),
                        HttpResponse.BodyHandlers.ofString())
                .join();
        return response.statusCode() + " " + response.body().strip();
    }

    @Override
    public void close() {
        vertx.close();
    }
}
