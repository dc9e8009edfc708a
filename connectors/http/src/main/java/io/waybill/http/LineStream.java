package io.waybill.http;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.RefusedException;
import io.waybill.schemas.JsonOutput;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Pushes lines of JSON to a caller. It asks its source for more only when the socket has taken the last piece, so a
 * slow reader holds one piece of memory and slows only itself.
 */
final class LineStream {
    static final String LINES = "application/x-ndjson";

    private static final long HEARTBEAT_NANOS = Duration.ofSeconds(4).toNanos();

    /** Never called again before the last future has completed. */
    interface Source {
        /** Completes with an empty optional at the end. An empty buffer means nothing yet, and falls between lines. */
        CompletableFuture<Optional<Buffer>> next();

        default String contentType() {
            return LINES;
        }

        default void close() {}
    }

    private final RoutingContext http;
    private final HttpServerResponse response;
    private final Context loop;
    private final Source source;
    private long lastWrite = System.nanoTime() - HEARTBEAT_NANOS;
    private boolean inLine;

    private LineStream(RoutingContext http, Source source) {
        this.http = http;
        this.source = source;
        response = http.response();
        loop = http.vertx().getOrCreateContext();
    }

    static void push(RoutingContext http, Source source) {
        LineStream stream = new LineStream(http, source);
        Runnable stopWatching = Guard.bearer(http)
                .onRevoked(why -> stream.loop.runOnContext(running -> stream.end(new RefusedException(why))));
        http.addEndHandler(ended -> stopWatching.run());
        stream.pull();
    }

    private void pull() {
        if (response.closed() || response.ended()) {
            source.close();
            return;
        }
        Futures.attempt(source::next)
                .whenComplete((piece, failure) -> loop.runOnContext(running -> {
                    if (failure == null && piece.isPresent() && !response.ended()) {
                        write(piece.get());
                    } else {
                        source.close();
                        end(failure);
                    }
                }));
    }

    private void write(Buffer piece) {
        if (piece.length() == 0 && System.nanoTime() - lastWrite < HEARTBEAT_NANOS) {
            pull();
            return;
        }
        Buffer sent = piece.length() > 0 ? piece : Json.line(json -> json.writeStringField("type", "Heartbeat"));
        lastWrite = System.nanoTime();
        inLine = sent.getByte(sent.length() - 1) != '\n';
        begin().write(sent).onSuccess(written -> pull()).onFailure(gone -> source.close());
    }

    private void end(@Nullable Throwable failure) {
        if (response.ended() || response.closed()) {
            return;
        }
        if (failure == null) {
            begin().end();
        } else if (!response.headWritten()) {
            Responses.fail(http, failure);
        } else {
            Refusal refusal = RefusedException.refusalOf(failure);
            response.end(Buffer.buffer(inLine ? "\n" : "").appendBuffer(Json.line(json -> {
                json.writeStringField("type", "Error");
                JsonOutput.writeFields(json, refusal);
            })));
        }
    }

    private HttpServerResponse begin() {
        return response.headWritten()
                ? response
                : response.setChunked(true)
                        .putHeader(HttpHeaders.CONTENT_TYPE, source.contentType())
                        .putHeader("X-Content-Type-Options", "nosniff");
    }
}
