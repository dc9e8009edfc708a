package io.waybill.http.hub;

import static io.vertx.core.http.HttpHeaders.createOptimized;
import static io.waybill.http.RouteRight.everywhere;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteTable;
import io.waybill.http.UserContent;
import io.waybill.hub.HubService;
import io.waybill.hub.live.ServedReply;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import java.net.URLEncoder;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;

/** Serves the objects of the hub, IMIP's caching router, to any HTTP client at {@code /hub/TYPE/WORD/WORD...}. */
public final class HubObjectRoutes implements RouteTable.Group {
    private static final Pattern MEDIA_TYPE = Pattern.compile("[\\w.+-]{1,100}/[\\w.+-]{1,100}(;[ -~]{0,200})?");

    private static final CharSequence X_CACHE = createOptimized("X-Cache");
    private static final CharSequence BYTES = createOptimized(HttpResponses.BYTES);
    private static final String ANONYMOUS = requesterOf(Call.ANONYMOUS);

    private final HubService hubs;

    public HubObjectRoutes(HubService hubs) {
        this.hubs = hubs;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.contentRoute(
                "/hub/*", Set.of(HttpMethod.GET, HttpMethod.HEAD), everywhere(Right.READ, "imip"), this::get);
    }

    private void get(RoutingContext http) {
        List<String> path = UserContent.segments(http.normalizedPath());
        if (path.size() < 3 || !areWords(path)) {
            throw Problem.BAD_PARAMETER.exception(
                    "ask for /hub/TYPE/DEPLOYMENT/WORD...; a word has no spaces or control characters");
        }
        String principal = RequestAuthorizer.bearer(http).principal();
        boolean open = principal.equals(Call.ANONYMOUS);
        String requester = http.request().query() == null ? null : new QueryString(http, "requester").text("requester");
        if (requester != null && (!open || requester.chars().anyMatch(c -> c < ' '))) {
            throw Problem.BAD_PARAMETER.exception(
                    open
                            ? "a requester has no control characters"
                            : "the requester comes from the token, and cannot be given");
        }
        HttpResponses.when(
                http,
                hubs.get(
                        ImipPacket.encode(path.get(1)),
                        ImipPacket.encode(String.join(" ", path.subList(2, path.size()))),
                        ImipPacket.encode(requireNonNullElse(requester, open ? ANONYMOUS : requesterOf(principal)))),
                served -> {
                    if (served.reply().is("response")) {
                        send(http, served, open);
                    } else {
                        refuse(http, served.reply());
                    }
                });
    }

    private static boolean areWords(List<String> segments) {
        for (String segment : segments) {
            for (int at = 0; at < segment.length(); at++) {
                if (segment.charAt(at) <= ' ') {
                    return false;
                }
            }
        }
        return true;
    }

    private static String requesterOf(String principal) {
        return "http - - " + URLEncoder.encode(principal, UTF_8);
    }

    private static void send(RoutingContext http, ServedReply served, boolean open) {
        ImipPacket reply = served.reply();
        String type = reply.get("content_type");
        String tag = '"' + served.digest() + '"';
        HttpServerResponse response = UserContent.sandboxed(
                        http.response(),
                        !type.isEmpty() && MEDIA_TYPE.matcher(type).matches() ? type : BYTES)
                .putHeader(HttpHeaders.ETAG, createOptimized(tag))
                .putHeader(HttpHeaders.AGE, String.valueOf(served.age()))
                .putHeader(X_CACHE, served.source().name().toLowerCase(Locale.ROOT))
                .putHeader(
                        HttpHeaders.CACHE_CONTROL,
                        served.freshFor() == 0
                                ? "no-store"
                                : (open ? "public" : "private") + ", max-age=" + (served.age() + served.freshFor()));
        if (UserContent.matchesTag(http.request().getHeader(HttpHeaders.IF_NONE_MATCH), tag)) {
            response.setStatusCode(304).end();
        } else if (http.request().method().equals(HttpMethod.HEAD)) {
            response.putHeader(HttpHeaders.CONTENT_LENGTH, String.valueOf(reply.body().length))
                    .end();
        } else {
            HttpResponses.sendInPieces(response, reply.body());
        }
    }

    private static void refuse(RoutingContext http, ImipPacket reply) {
        boolean busy = reply.is("busy") || ImipError.OVERLOADED.is(reply);
        int status = ImipError.BAD_REQUEST.is(reply)
                ? 400
                : busy || ImipError.NO_SERVER.is(reply) ? 503 : ImipError.TIMEOUT.is(reply) ? 504 : 502;
        String name = reply.get("name");
        http.response().putHeader(HttpHeaders.CACHE_CONTROL, "no-store");
        HttpResponses.send(http, status, json -> {
            json.writeStringField(
                    "error", !name.isEmpty() ? ImipPacket.decode(name) : busy ? "Overloaded" : "HandlerFailed");
            json.writeStringField(
                    "message", reply.is("busy") ? "every server is busy" : ImipPacket.decode(reply.get("message")));
        });
    }
}
