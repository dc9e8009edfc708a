package io.waybill.http;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.schemas.JsonOutput;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Writes HTTP responses. This is the one place where a refusal becomes a status. */
public final class HttpResponses {
    public static final String BYTES = "application/octet-stream";

    private static final int PIECE_BYTES = 256 * 1024;

    private HttpResponses() {}

    /** Calls back on the request's event loop, so that the thread that completed the future is not held up. */
    public static <T> void when(RoutingContext http, CompletableFuture<T> future, Consumer<T> respond) {
        Future.fromCompletionStage(future, http.vertx().getOrCreateContext())
                .map(value -> {
                    respond.accept(value);
                    return null;
                })
                .onFailure(failure -> fail(http, failure));
    }

    public static void answer(RoutingContext http, CompletableFuture<? extends SpecificRecord> future) {
        when(http, future, answer -> {
            if (answer instanceof Refusal refusal) {
                refuse(http, refusal);
            } else {
                send(http, 200, json -> JsonOutput.writeFields(json, answer));
            }
        });
    }

    public static Handler<RoutingContext> plain(Supplier<CompletableFuture<? extends SpecificRecord>> answer) {
        return http -> {
            QueryString.requireEmpty(http);
            answer(http, answer.get());
        };
    }

    public static void bytes(RoutingContext http, CompletableFuture<byte[]> future) {
        when(http, future, bytes -> send(http, 200, BYTES, Buffer.buffer(bytes)));
    }

    /** Ends a response with bytes that others share. They go in pieces, so that a slow reader costs no copy of them. */
    public static void sendInPieces(HttpServerResponse response, byte[] body) {
        sendInPieces(response.putHeader(HttpHeaders.CONTENT_LENGTH, String.valueOf(body.length)), body, 0);
    }

    private static void sendInPieces(HttpServerResponse response, byte[] body, int from) {
        int length = Math.min(body.length - from, PIECE_BYTES);
        Buffer piece = Buffer.buffer(length).appendBytes(body, from, length);
        if (from + length == body.length) {
            response.end(piece);
        } else {
            response.write(piece).onSuccess(written -> sendInPieces(response, body, from + length));
        }
    }

    public static void send(RoutingContext http, int status, HttpJson.Writer fields) {
        send(http, status, "application/json", HttpJson.line(fields));
    }

    public static void send(RoutingContext http, int status, String contentType, Buffer body) {
        HttpServerResponse response = http.response();
        if (!response.ended() && !response.closed()) {
            response.setStatusCode(status)
                    .putHeader(HttpHeaders.CONTENT_TYPE, contentType)
                    .putHeader("X-Content-Type-Options", "nosniff");
            ThinLineResponses.end(http, body, contentType.equals(BYTES));
        }
    }

    public static void fail(RoutingContext http, Throwable failure) {
        if (!http.response().closed()) {
            refuse(http, RefusedException.refusalOf(failure));
        }
    }

    static void refuse(RoutingContext http, Refusal refusal) {
        refuse(http, statusOf(refusal), refusal);
    }

    public static int statusOf(Refusal refusal) {
        return switch (refusal.getKind()) {
            case INVALID -> 400;
            case FORBIDDEN -> Authenticator.NO_TOKEN.is(refusal) || Authenticator.BAD_TOKEN.is(refusal) ? 401 : 403;
            case NOT_FOUND -> 404;
            case CONFLICT -> 409;
            case TOO_LARGE -> 413;
            case FAULT -> 500;
            case UNAVAILABLE -> 503;
        };
    }

    static void refuse(RoutingContext http, int status, Refusal refusal) {
        if (status == 401 && !http.response().headWritten()) {
            http.response().putHeader("WWW-Authenticate", RequestAuthorizer.challenge(http));
        }
        send(http, status, json -> JsonOutput.writeFields(json, refusal));
    }
}
