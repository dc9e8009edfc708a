package io.waybill.webdav;

import io.netty.buffer.Unpooled;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.internal.buffer.BufferInternal;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import io.waybill.http.RequestAuthorizer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Sends a response's body as fast as the caller takes it. One piece is read while the one before it is being written. */
final class ResponseStreamer {
    /** How many responses of several pieces a node sends at once. Each holds about half a MiB. */
    static final int MAX_AT_ONCE = 256;

    private static final int PIECE_BYTES = 256 * 1024;
    private static final Duration STALL_TIMEOUT = Duration.ofMinutes(5);

    private final RoutingContext http;
    private final Iterator<byte[]> parts;
    private final DavResponse response;
    private final Semaphore streams;

    ResponseStreamer(RoutingContext http, Iterator<byte[]> parts, DavResponse response, Semaphore streams) {
        this.http = http;
        this.parts = parts;
        this.response = response;
        this.streams = streams;
    }

    /** Starts the response. This blocks while it reads the parts, but never waits for the caller. */
    void start() {
        Buffer first = readPiece();
        if (!parts.hasNext()) {
            http.response().end(first);
            return;
        }
        if (!streams.tryAcquire()) {
            throw Problem.UNAVAILABLE.exception("%d downloads are under way on this node; try again", MAX_AT_ONCE);
        }
        if (!http.response().headers().contains(HttpHeaders.CONTENT_LENGTH)) {
            http.response().setChunked(true);
        }
        writePieces(first);
    }

    /** Writes pieces until a write has to wait. Releases the semaphore, unless a later call will send the rest. */
    private void writePieces(Buffer first) {
        boolean waiting = false;
        try {
            Buffer piece = first;
            while (parts.hasNext()) {
                Future<Void> written = http.response().write(piece);
                piece = readPiece();
                if (!written.succeeded()) {
                    continueAfter(written, piece);
                    waiting = true;
                    return;
                }
            }
            http.response().end(piece);
        } finally {
            streams.release(waiting ? 0 : 1);
        }
    }

    /** Continues once a write is done. The timeout keeps a stalled reader from holding the semaphore for ever. */
    private void continueAfter(Future<Void> written, Buffer next) {
        written.timeout(STALL_TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
                .onComplete(done -> response.run(() -> writePieces(next)), failure -> {
                    streams.release();
                    http.request().connection().close();
                });
    }

    /** Reads the next piece. The right is checked each time, so that a revoked token gets no more data. */
    private Buffer readPiece() {
        RequestAuthorizer.bearer(http).require(RequiredRight.somewhere(Right.READ, "fs"));
        List<byte[]> gathered = new ArrayList<>();
        for (int bytes = 0; bytes < PIECE_BYTES && parts.hasNext(); ) {
            byte[] part = parts.next();
            gathered.add(part);
            bytes += part.length;
        }
        // The internal API is used because every public way to make a buffer would copy the bytes.
        return BufferInternal.buffer(Unpooled.wrappedBuffer(gathered.toArray(byte[][]::new)));
    }
}
