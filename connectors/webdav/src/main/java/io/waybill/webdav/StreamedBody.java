package io.waybill.webdav;

import io.netty.buffer.Unpooled;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.internal.buffer.BufferInternal;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.Problem;
import io.waybill.http.Guard;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Sends a response's body as fast as the caller takes it. One piece is read while the one before it is being written. */
final class StreamedBody {
    /** How many responses of several pieces a node sends at once. Each holds about half a MiB. */
    static final int MAX_AT_ONCE = 256;

    private static final int PIECE_BYTES = 256 * 1024;
    private static final Duration STALL = Duration.ofMinutes(5);

    private final RoutingContext http;
    private final Iterator<byte[]> parts;
    private final Reply reply;
    private final Semaphore places;

    StreamedBody(RoutingContext http, Iterator<byte[]> parts, Reply reply, Semaphore places) {
        this.http = http;
        this.parts = parts;
        this.reply = reply;
        this.places = places;
    }

    /** It blocks while it reads, and never for the caller. */
    void start() {
        Buffer first = gather();
        if (!parts.hasNext()) {
            http.response().end(first);
            return;
        }
        if (!places.tryAcquire()) {
            throw Problem.UNAVAILABLE.exception("%d downloads are under way on this node; try again", MAX_AT_ONCE);
        }
        if (!http.response().headers().contains(HttpHeaders.CONTENT_LENGTH)) {
            http.response().setChunked(true);
        }
        pour(first);
    }

    /** Gives the place up, unless it has left the rest to a later call. */
    private void pour(Buffer first) {
        boolean waiting = false;
        try {
            Buffer piece = first;
            while (parts.hasNext()) {
                Future<Void> written = http.response().write(piece);
                piece = gather();
                if (!written.succeeded()) {
                    goOnAfter(written, piece);
                    waiting = true;
                    return;
                }
            }
            http.response().end(piece);
        } finally {
            places.release(waiting ? 0 : 1);
        }
    }

    /** A reader that stalls must not keep its place for ever. */
    private void goOnAfter(Future<Void> written, Buffer next) {
        written.timeout(STALL.toMillis(), TimeUnit.MILLISECONDS)
                .onComplete(done -> reply.run(() -> pour(next)), failure -> {
                    places.release();
                    http.request().connection().close();
                });
    }

    /** A token that has been revoked gets no more. */
    private Buffer gather() {
        Guard.bearer(http).require(Need.somewhere(Right.READ, "fs"));
        List<byte[]> gathered = new ArrayList<>();
        for (int bytes = 0; bytes < PIECE_BYTES && parts.hasNext(); ) {
            byte[] part = parts.next();
            gathered.add(part);
            bytes += part.length;
        }
        // Every public way to make a buffer would copy the bytes.
        return BufferInternal.buffer(Unpooled.wrappedBuffer(gathered.toArray(byte[][]::new)));
    }
}
