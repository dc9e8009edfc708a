package io.waybill.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.Route;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.access.Bearer;
import io.waybill.eventlog.access.Gate;
import io.waybill.schemas.JsonOutput;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Stands before all routes, and passes a request on only if it meets every one of the {@link RouteRules} that matches.
 * The rules are routes of the same router, so they read a path exactly as the handlers do.
 */
final class Guard {
    private static final String BEARER = "waybill.bearer";
    private static final String PASSED = "waybill.passed";
    private static final String SCHEME = "Bearer ";

    private final Router router;
    private final Gate gate;

    private Guard(Router router, Gate gate) {
        this.router = router;
        this.gate = gate;
    }

    /** Mounts the guard, and the routes behind it. */
    static void mount(Router router, Gate gate, List<HttpApi.Routes> groups) {
        Guard guard = new Guard(router, gate);
        if (gate.isOpen()) {
            Bearer anyone = gate.identify(null).join();
            router.route().handler(http -> http.put(BEARER, anyone).next());
            groups.forEach(group -> group.mount(router));
            return;
        }
        RouteRules.declare(guard);
        router.route().handler(guard::refuseUndeclared);
        int own = router.getRoutes().size();
        // The route test reads this, so that it covers whatever has been mounted.
        router.get("/internal/routes")
                .handler(http -> Responses.send(
                        http,
                        200,
                        json -> JsonOutput.writeField(
                                json,
                                "routes",
                                router.getRoutes().stream()
                                        .skip(own)
                                        .flatMap(Guard::describe)
                                        .toList())));
        groups.forEach(group -> group.mount(router));
    }

    /** Who made a request. A route that is open to all has nobody. */
    static Bearer bearer(RoutingContext http) {
        return requireNonNull(http.get(BEARER));
    }

    /** Declares routes that need no token. */
    void open(String... routes) {
        each(routes, http -> http.put(PASSED, true).next());
    }

    /** A route is a method and a path as it is mounted. The path may end in alternatives, as in {@code /{a,b}}. */
    void rule(RouteRules.Rule rule, String... routes) {
        each(
                routes,
                http -> identify(http, bearer -> {
                    rule.check(bearer, http);
                    http.put(BEARER, bearer).put(PASSED, true).next();
                }));
    }

    private void each(String[] routes, Handler<RoutingContext> handler) {
        for (String route : routes) {
            String[] parts = route.split("[ {}]", -1);
            for (String ending : (parts.length > 2 ? parts[2] : "").split(",", -1)) {
                router.route(HttpMethod.valueOf(parts[0]), parts[1] + ending).handler(handler);
            }
        }
    }

    private void refuseUndeclared(RoutingContext http) {
        if (http.get(PASSED) != null) {
            http.next();
        } else {
            identify(http, bearer -> Responses.refuse(http, HttpApi.noSuchRoute(http)));
        }
    }

    private void identify(RoutingContext http, Consumer<Bearer> then) {
        String header = http.request().getHeader(HttpHeaders.AUTHORIZATION);
        CompletableFuture<Bearer> found = gate.identify(
                header != null && header.regionMatches(true, 0, SCHEME, 0, SCHEME.length())
                        ? header.substring(SCHEME.length()).strip()
                        : null);
        if (found.isDone() && !found.isCompletedExceptionally()) {
            then.accept(found.join());
            return;
        }
        // The body must wait until a route is there to read it.
        http.request().pause();
        Future.fromCompletionStage(found, http.vertx().getOrCreateContext())
                .map(bearer -> {
                    then.accept(bearer);
                    return bearer;
                })
                .onFailure(failure -> Responses.fail(http, failure))
                .onComplete(decided -> http.request().resume());
    }

    private static Stream<String> describe(Route route) {
        String path = route.getPath() + (route.isExactPath() ? "" : "*");
        return route.methods() == null
                ? Stream.of("GET " + path)
                : route.methods().stream().map(method -> method + " " + path);
    }
}
