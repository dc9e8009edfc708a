package io.waybill.webdav;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.PiecewiseInputStream;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Reads a request's body from the event loop only as fast as it is consumed. After the response, the rest of the body
 * is discarded for a while, so that a caller who is still sending sees the response. Then the connection is closed.
 */
final class RequestBody extends PiecewiseInputStream {
    static final int MAX_WHOLE_BYTES = 64 * 1024;

    private static final int MAX_BUFFERED_BYTES = 384 * 1024;
    private static final long STALL_MILLIS = 60_000;
    private static final long LINGER_MILLIS = 10_000;

    private final RoutingContext http;
    private final Context loop;
    private final CompletableFuture<Void> arrived = new CompletableFuture<>();
    private final Deque<byte[]> pieces = new ArrayDeque<>();
    private int limit = Integer.MAX_VALUE;
    private int bufferedBytes;
    private boolean paused;
    private boolean progressed;
    private long timer = -1;

    /** Must be called on the request's event loop. */
    RequestBody(RoutingContext http) {
        this.http = http;
        loop = http.vertx().getOrCreateContext();
        http.addEndHandler(answered -> loop.runOnContext(now -> dropTheRest()));
        http.request()
                .handler(this::add)
                .exceptionHandler(failure -> end(cut()))
                .endHandler(ended -> {
                    http.vertx().cancelTimer(timer);
                    end(null);
                })
                .resume();
        watchForStall();
    }

    /** Collects a body that must be small. Call this right after construction, instead of reading the stream. */
    synchronized CompletableFuture<byte[]> whole() {
        limit = MAX_WHOLE_BYTES;
        return arrived.thenApply(done -> {
            ByteBuffer all = ByteBuffer.allocate(bufferedBytes);
            pieces.forEach(all::put);
            return all.array();
        });
    }

    /** Blocks for the next piece. Throws a refusal if the body does not reach its proper end. */
    @Override
    protected synchronized byte @Nullable [] nextPiece() {
        try {
            while (pieces.isEmpty() && !arrived.isDone()) {
                wait();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw Problem.UNAVAILABLE.exception("the node is stopping");
        }
        if (pieces.isEmpty()) {
            Futures.await(arrived);
            return null;
        }
        bufferedBytes -= pieces.element().length;
        if (paused && bufferedBytes < MAX_BUFFERED_BYTES / 2) {
            paused = false;
            loop.runOnContext(now -> http.request().resume());
        }
        return pieces.remove();
    }

    private synchronized void add(Buffer piece) {
        if (arrived.isDone()) {
            return;
        }
        progressed = true;
        bufferedBytes += piece.length();
        pieces.add(piece.getBytes());
        if (bufferedBytes > limit) {
            end(tooLarge());
        } else if (bufferedBytes > MAX_BUFFERED_BYTES) {
            paused = true;
            http.request().pause();
        }
        notifyAll();
    }

    private synchronized void end(@Nullable RefusedException failure) {
        if (failure == null) {
            arrived.complete(null);
        } else if (arrived.completeExceptionally(failure)) {
            pieces.clear();
        }
        notifyAll();
    }

    /** Fails the body if the sender stalls, so that the sender cannot keep a thread for ever. */
    private void watchForStall() {
        timer = http.vertx().setTimer(STALL_MILLIS, due -> {
            if (hasStalled()) {
                end(DavProblems.BODY_CUT.exception(
                        "no more of the body has come for %d s; nothing was changed", STALL_MILLIS / 1000));
            } else {
                watchForStall();
            }
        });
    }

    private synchronized boolean hasStalled() {
        boolean stalled = !progressed && !paused;
        progressed = paused;
        return stalled;
    }

    private void dropTheRest() {
        end(cut());
        http.vertx().cancelTimer(timer);
        if (!http.request().isEnded() && !http.response().closed()) {
            timer = http.vertx()
                    .setTimer(LINGER_MILLIS, due -> http.request().connection().close());
            http.request().resume();
        }
    }

    static RefusedException tooLarge() {
        return DavProblems.BODY_TOO_LARGE.exception(
                "the body of a request other than PUT has up to %d bytes", MAX_WHOLE_BYTES);
    }

    private static RefusedException cut() {
        return DavProblems.BODY_CUT.exception("the body broke off before its end; nothing was changed");
    }
}
