package io.waybill.webdav;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.PieceStream;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A request's body, taken from the event loop as fast as it is used. What is left once the request has been answered is
 * dropped for a while, so that a caller who is still sending gets to see the answer, and then the connection is closed.
 */
final class RequestBody extends PieceStream {
    static final int MAX_WHOLE_BYTES = 64 * 1024;

    private static final int HELD_BYTES = 384 * 1024;
    private static final long STALL_MILLIS = 60_000;
    private static final long LINGER_MILLIS = 10_000;

    private final RoutingContext http;
    private final Context loop;
    private final CompletableFuture<Void> arrived = new CompletableFuture<>();
    private final Deque<byte[]> pieces = new ArrayDeque<>();
    private int limit = Integer.MAX_VALUE;
    private int held;
    private boolean paused;
    private boolean moved;
    private long timer = -1;

    /** Call it on the request's event loop. */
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
        watch();
    }

    /** For a body that must be small. Call it at once, in place of reading. */
    synchronized CompletableFuture<byte[]> whole() {
        limit = MAX_WHOLE_BYTES;
        return arrived.thenApply(done -> {
            ByteBuffer all = ByteBuffer.allocate(held);
            pieces.forEach(all::put);
            return all.array();
        });
    }

    /** It throws a refusal if the body does not come to its proper end. */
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
        held -= pieces.element().length;
        if (paused && held < HELD_BYTES / 2) {
            paused = false;
            loop.runOnContext(now -> http.request().resume());
        }
        return pieces.remove();
    }

    private synchronized void add(Buffer piece) {
        if (arrived.isDone()) {
            return;
        }
        moved = true;
        held += piece.length();
        pieces.add(piece.getBytes());
        if (held > limit) {
            end(tooLarge());
        } else if (held > HELD_BYTES) {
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

    /** A sender that stalls must not keep its thread for ever. */
    private void watch() {
        timer = http.vertx().setTimer(STALL_MILLIS, due -> {
            if (hasStalled()) {
                end(DavProblems.BODY_CUT.exception(
                        "no more of the body has come for %d s; nothing was changed", STALL_MILLIS / 1000));
            } else {
                watch();
            }
        });
    }

    private synchronized boolean hasStalled() {
        boolean stalled = !moved && !paused;
        moved = paused;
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
