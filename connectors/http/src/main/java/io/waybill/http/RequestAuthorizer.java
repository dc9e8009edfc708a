package io.waybill.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Bearer;
import java.util.Base64;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Authenticates each HTTP request, and passes it to its route only if the caller has the route's right. */
public final class RequestAuthorizer {
    private static final String BEARER = "waybill.bearer";
    private static final String PASSED = "waybill.passed";
    private static final String PASSWORDS = "waybill.passwords";

    private final Authenticator authenticator;

    RequestAuthorizer(Authenticator authenticator) {
        this.authenticator = authenticator;
    }

    /** Returns the caller of a request. Throws on a route that is open to all, which identifies nobody. */
    public static Bearer bearer(RoutingContext http) {
        return requireNonNull(http.get(BEARER));
    }

    /** Returns the empty string on a route that is open to all. */
    static String principal(RoutingContext http) {
        Bearer bearer = http.get(BEARER);
        return bearer == null ? "" : bearer.principal();
    }

    /** Accepts a token as a password. A browser resends passwords by itself, so the API's own routes must not allow this. */
    static RoutingContext takingPasswords(RoutingContext http) {
        return http.put(PASSWORDS, true);
    }

    static String challenge(RoutingContext http) {
        return http.get(PASSWORDS) == null ? "Bearer" : "Basic realm=\"Waybill\", charset=\"UTF-8\"";
    }

    void pass(RoutingContext http, RouteRight right, Handler<RoutingContext> handler) {
        if (right == RouteRight.OPEN) {
            handler.handle(http.put(PASSED, true));
        } else {
            identify(http, bearer -> {
                right.check(bearer, http);
                handler.handle(http.put(BEARER, bearer));
            });
        }
    }

    /** Refuses a request for an unknown route. Only the holder of a token learns that the route does not exist. */
    void refuseUndeclared(RoutingContext http) {
        if (http.get(PASSED) != null) {
            http.next();
        } else {
            identify(http, bearer -> HttpResponses.refuse(http, HttpApi.noSuchRoute(http)));
        }
    }

    private void identify(RoutingContext http, Consumer<Bearer> then) {
        CompletableFuture<Bearer> found = authenticator.identify(tokenOf(http));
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
                .onFailure(failure -> HttpResponses.fail(http, failure))
                .onComplete(decided -> http.request().resume());
    }

    private static @Nullable String tokenOf(RoutingContext http) {
        String bearer = credentials(http, "Bearer ");
        String basic = http.get(PASSWORDS) == null ? null : credentials(http, "Basic ");
        if (basic == null) {
            return bearer;
        }
        try {
            String pair = new String(Base64.getDecoder().decode(basic), UTF_8);
            return pair.substring(pair.indexOf(':') + 1);
        } catch (IllegalArgumentException malformed) {
            return basic;
        }
    }

    private static @Nullable String credentials(RoutingContext http, String scheme) {
        String header = http.request().getHeader(HttpHeaders.AUTHORIZATION);
        return header != null && header.regionMatches(true, 0, scheme, 0, scheme.length())
                ? header.substring(scheme.length()).strip()
                : null;
    }
}
