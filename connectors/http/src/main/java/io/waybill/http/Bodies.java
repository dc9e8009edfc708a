package io.waybill.http;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/**
 * Reads request bodies within two limits: one for each body, and one for all large bodies together, which keeps many
 * uploads at once from filling the heap.
 */
public final class Bodies {
    private static final Problem TOO_LARGE = new Problem("MessageTooLarge", RefusalKind.TOO_LARGE);
    /** A body up to this size is outside the shared limit. */
    private static final int SMALL_BYTES = 64 * 1024;
    /** A body up to this size is parsed on the event loop. */
    private static final int QUICK_BYTES = 1 << 20;

    private static final long STALL_MILLIS = 30_000;

    private final int maxBytes;
    private final Semaphore room;

    /** Takes the largest payload that a request must be able to carry in Base64. */
    public Bodies(int maxPayloadBytes) {
        maxBytes = maxPayloadBytes / 3 * 4 + QUICK_BYTES;
        room = new Semaphore(Math.max(maxBytes, 64 << 20));
    }

    /** Parses the body, off the event loop if it is large, and calls back on the event loop. */
    public <T> void read(RoutingContext http, Function<ByteBuffer, T> parse, Consumer<T> then) {
        Upload upload = new Upload(http);
        upload.body
                .future()
                .compose(body -> body.limit() <= QUICK_BYTES
                        ? Future.succeededFuture(parse.apply(body))
                        : http.vertx().executeBlocking(() -> parse.apply(body), false))
                .map(parsed -> {
                    then.accept(parsed);
                    return null;
                })
                .onFailure(failure -> Responses.fail(http, failure));
        upload.start();
    }

    public <T extends SpecificRecord> void readJson(RoutingContext http, Class<T> type, Consumer<T> then) {
        read(http, body -> Json.parse(body, type), then);
    }

    private final class Upload {
        private final RoutingContext http;
        private final Promise<ByteBuffer> body = Promise.promise();
        private byte[] bytes = new byte[0];
        private int size;
        private int reserved;
        private long watchdog = -1;

        Upload(RoutingContext http) {
            this.http = http;
        }

        void start() {
            HttpServerRequest request = http.request();
            String declared = request.getHeader(HttpHeaders.CONTENT_LENGTH);
            http.addEndHandler(ended -> release());
            // After a refusal the rest is read and dropped, so that a caller who is still sending gets to see it.
            request.handler(this::append).endHandler(ended -> finish()).resume();
            if (declared != null) {
                grow(Long.parseLong(declared));
            }
        }

        private void append(Buffer piece) {
            long needed = (long) size + piece.length();
            if (!body.future().isComplete()
                    && (needed <= bytes.length || grow(Math.max(needed, Math.min(2L * size, maxBytes))))) {
                piece.getBytes(bytes, size);
                size += piece.length();
            }
        }

        private boolean grow(long capacity) {
            if (capacity > maxBytes) {
                body.tryFail(TOO_LARGE.exception(
                        "the request is over the limit of %d bytes; send less, or raise spool.max-message-bytes",
                        maxBytes));
                return false;
            }
            if (capacity > SMALL_BYTES) {
                if (!room.tryAcquire((int) capacity - reserved)) {
                    body.tryFail(Problem.UNAVAILABLE.exception("too many large requests are under way; try again"));
                    return false;
                }
                reserved = (int) capacity;
                watch();
            }
            bytes = Arrays.copyOf(bytes, (int) capacity);
            return true;
        }

        /** A sender that stalls must not keep its share for ever. */
        private void watch() {
            int seen = size;
            http.vertx().cancelTimer(watchdog);
            watchdog = http.vertx().setTimer(STALL_MILLIS, timer -> {
                if (size == seen) {
                    http.request().connection().close();
                } else {
                    watch();
                }
            });
        }

        private void finish() {
            ByteBuffer whole = ByteBuffer.wrap(bytes, 0, size);
            dropBuffer();
            body.tryComplete(whole);
        }

        private void release() {
            dropBuffer();
            room.release(reserved);
            reserved = 0;
        }

        private void dropBuffer() {
            http.vertx().cancelTimer(watchdog);
            bytes = new byte[0];
        }
    }
}
