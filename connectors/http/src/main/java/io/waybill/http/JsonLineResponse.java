package io.waybill.http;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.schemas.JsonOutput;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.zip.Deflater;
import org.jspecify.annotations.Nullable;

/**
 * Streams lines of JSON as an HTTP response. The source is asked for more only when the socket has taken the last
 * piece, so a slow reader holds one piece of memory and slows only itself.
 */
public final class JsonLineResponse {
    public static final String LINES = "application/x-ndjson";

    private static final Duration HEARTBEAT = Duration.ofSeconds(4);

    /** Produces the pieces of the response. {@link #next} is never called before its last future has completed. */
    public interface Source {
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
    private final boolean calm;
    private final @Nullable Deflater deflater;
    private Duration heartbeat = Duration.ZERO;
    private long lastWrite = System.nanoTime();
    private boolean inLine;

    private JsonLineResponse(RoutingContext http, Source source) {
        this.http = http;
        this.source = source;
        response = http.response();
        calm = ThinLineResponses.wants(http, LineHeaders.CALM);
        deflater = ThinLineResponses.wants(http, LineHeaders.DEFLATE) ? new Deflater(Deflater.BEST_SPEED, true) : null;
        loop = http.vertx().getOrCreateContext();
    }

    public static void push(RoutingContext http, Source source) {
        JsonLineResponse stream = new JsonLineResponse(http, source);
        Runnable stopWatching = RequestAuthorizer.bearer(http)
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
        if (piece.length() == 0 && System.nanoTime() - lastWrite < heartbeat.toNanos()) {
            pull();
            return;
        }
        // A source is asked again every few seconds, and the heartbeat is late by up to that much.
        heartbeat = piece.length() > 0 || !calm ? HEARTBEAT : LineHeaders.SLOW_BEAT.minus(HEARTBEAT);
        Buffer sent = piece.length() > 0
                ? piece
                : HttpJson.line(json -> {
                    json.writeStringField("type", "Heartbeat");
                    if (calm) {
                        json.writeBooleanField("calm", true);
                    }
                });
        lastWrite = System.nanoTime();
        inLine = sent.getByte(sent.length() - 1) != '\n';
        begin().write(encoded(sent, false)).onSuccess(written -> pull()).onFailure(gone -> source.close());
    }

    private void end(@Nullable Throwable failure) {
        if (response.ended() || response.closed()) {
            return;
        }
        if (failure == null) {
            begin().end(encoded(Buffer.buffer(), true));
        } else if (!response.headWritten()) {
            HttpResponses.fail(http, failure);
        } else {
            Refusal refusal = RefusedException.refusalOf(failure);
            response.end(encoded(
                    Buffer.buffer(inLine ? "\n" : "").appendBuffer(HttpJson.line(json -> {
                        json.writeStringField("type", "Error");
                        JsonOutput.writeFields(json, refusal);
                    })),
                    true));
        }
    }

    private Buffer encoded(Buffer piece, boolean last) {
        if (deflater == null) {
            return piece;
        }
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        deflater.setInput(piece.getBytes());
        if (last) {
            deflater.finish();
        }
        Deflation.drain(deflater, last ? Deflater.NO_FLUSH : Deflater.SYNC_FLUSH, output);
        return Buffer.buffer(output.toByteArray());
    }

    private HttpServerResponse begin() {
        if (deflater != null && !response.headWritten()) {
            response.putHeader(LineHeaders.DEFLATED, "stream");
        }
        return response.headWritten()
                ? response
                : response.setChunked(true)
                        .putHeader(HttpHeaders.CONTENT_TYPE, source.contentType())
                        .putHeader("X-Content-Type-Options", "nosniff");
    }
}
