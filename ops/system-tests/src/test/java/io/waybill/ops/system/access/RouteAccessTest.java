package io.waybill.ops.system.access;

import static io.waybill.ops.system.Secured.SECRET;
import static io.waybill.ops.system.Secured.send;
import static io.waybill.ops.system.Secured.token;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Secured;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Every route that the node has mounted, against callers who must not get through. */
class RouteAccessTest {
    private static final Set<String> OPEN = Set.of("GET /healthz", "GET /", "GET /console/:file");
    private static final Set<String> FOR_ANY_TOKEN =
            Set.of("GET /v1/status", "GET /v1/openapi.yaml", "GET /v1/uploads/:name", "GET /v1/findings");

    /** These name nothing, so a right on any prefix of their service will do. AccessTest checks what they give. */
    private static final Set<String> NAMELESS = Set.of(
            "GET /v1/spools",
            "GET /v1/packages",
            "GET /v1/packages/dirs",
            "GET /v1/clusters",
            "GET /v1/filesets",
            "GET /console/at/:time/v1/spools",
            "GET /console/at/:time/v1/packages",
            "GET /console/at/:time/v1/clusters",
            "GET /console/at/:time/v1/filesets",
            "POST /v1/batch/:service",
            "POST /v1/chunks/read",
            "POST /v1/chunks/missing",
            "POST /v1/chunks/write",
            "GET /registry/schemas/ids/:id",
            "GET /registry/*");

    private static final Set<String> POSTS_THAT_READ = Set.of(
            "POST /v1/spools/:name/replay",
            "POST /v1/spools/:name/search",
            "POST /console/at/:time/v1/spools/:name/search",
            "POST /v1/chunks/read",
            "POST /registry/subjects/:subject");

    private static final String OTHER_PREFIX = token("other-prefix", "admin:*:other");
    private static final String METRICS_ONLY = token("metrics-only", "read:node");
    private static final String READER = token("reader", "read:*");

    static List<String> routes() throws IOException {
        List<String> routes =
                Cli.parse(send("GET /internal/routes", SECRET, "").body()).list("routes", String.class);
        assertThat(routes).hasSizeGreaterThan(60).containsAll(NAMELESS).containsAll(FOR_ANY_TOKEN);
        return routes;
    }

    @ParameterizedTest
    @MethodSource("routes")
    void aRouteRefusesAllButThoseWithItsRight(String route) throws IOException {
        String request = route.replace("/dav-at/", "/dav-at/2030-01-01T00:00:00Z/")
                        .replace(":service", "spool")
                        .replace(":seq", "1")
                        .replaceAll(":\\w+|\\*", "mine")
                + (route.contains("/v1/packages/")
                        ? "?name=mine/tool"
                        : route.contains("/v1/audit/") ? "?key=mine" : "");
        refused(send(request, SECRET, "", "Host: foreign.example"), 403, "ForeignHost");
        refused(send(request, SECRET, "", "Origin: https://foreign.example"), 403, "ForeignOrigin");
        if (OPEN.contains(route)) {
            assertThat(send(request, "", "").status()).isNotIn(401, 403);
            return;
        }
        refused(send(request, "", ""), 401, "NoToken");
        refused(send(request, "wb_wrong", ""), 401, "BadToken");

        assertThat(send(request + (request.contains("?") ? "&" : "?") + "unknown=1", SECRET, "!")
                        .body())
                .doesNotContain("NoSuchRoute", "Forbidden");
        if (FOR_ANY_TOKEN.contains(route)) {
            return;
        }
        refused(send(request, NAMELESS.contains(route) ? METRICS_ONLY : OTHER_PREFIX, ""), 403, "Forbidden");
        if (!route.startsWith("GET ") && !POSTS_THAT_READ.contains(route)) {
            refused(send(request, READER, ""), 403, "Forbidden");
        }
    }

    /** A content route is listed as a GET, whatever methods it takes. */
    @ParameterizedTest
    @CsvSource({
        "OPTIONS, false",
        "HEAD, false",
        "PROPFIND, false",
        "PUT, true",
        "DELETE, true",
        "MKCOL, true",
        "COPY, true",
        "MOVE, true",
        "PROPPATCH, true",
        "LOCK, true",
        "UNLOCK, true"
    })
    void eachMethodOfWebDavNeedsItsRightOnTheFileset(String method, boolean writes) throws IOException {
        for (String path : List.of(" /dav/mine/a", " /dav-at/2030-01-01T00:00:00Z/mine/a")) {
            assertThat(send(method + path, "", "").status()).isEqualTo(401);
            assertThat(send(method + path, OTHER_PREFIX, "").status()).isEqualTo(403);
            if (writes) {
                refused(send(method + path, READER, ""), 403, "Forbidden");
            } else {
                assertThat(send(method + path, READER, "").status()).isIn(200, 404);
            }
        }
    }

    @Test
    void noSpellingOfAPathGetsPastItsRule() throws IOException {
        for (String path : List.of(
                "/console/../v1/spools/mine",
                "/v1/spools/other/../mine",
                "//v1/spools/mine/",
                "/v1/spools/other/%2e%2e/mine",
                "/dav/other/../mine/a",
                "/dav/other/%2e%2e/mine/a",
                "/dav//%6dine/a",
                "/dav-at/other/mine/a",
                "/v1/%73pools/mine")) {
            refused(send("GET " + path, OTHER_PREFIX, ""), 403, "Forbidden");
        }
        refused(send("GET /v1/nothing", "", ""), 401, "NoToken");
        refused(send("GET /v1/nothing", READER, ""), 404, "NoSuchRoute");
    }

    @Test
    void noTokenPassesForANode() throws IOException {
        refused(send("POST /internal/spool", token("almighty", "admin:*"), ""), 403, "Forbidden");
    }

    @Test
    void aPageOfTheNodeItselfMayCallIt() throws IOException {
        assertThat(send("GET /v1/status", READER, "", "Origin: " + Secured.URL).status())
                .isEqualTo(200);
        refused(
                send("GET /v1/status", READER, "", "Origin: http://" + Secured.URL.getAuthority()),
                403,
                "ForeignOrigin");
    }

    private static void refused(Secured.Reply reply, int status, String error) {
        assertThat(reply.body()).contains("\"" + error + "\"");
        assertThat(reply.status()).isEqualTo(status);
    }
}
