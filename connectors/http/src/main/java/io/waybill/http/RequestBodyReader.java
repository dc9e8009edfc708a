package io.waybill.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.IncomingMessage;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.ReceivedRange;
import io.waybill.schemas.JsonOutput;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.zip.ZipException;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads request bodies within limits on bytes and JSON tokens, for each body and for all large bodies together, so that
 * many uploads cannot fill the heap. A slow body is buffered on disk. The received part of a named upload is kept for a
 * retry.
 */
public final class RequestBodyReader {
    private static final Problem TOO_LARGE = new Problem("MessageTooLarge", RefusalKind.TOO_LARGE);
    private static final Problem NOT_KEPT = new Problem("NotKept", RefusalKind.UNAVAILABLE);

    /** A body up to this size is outside the shared limits. */
    private static final int SMALL_BYTES = 64 * 1024;

    /** A body up to this size is parsed on the event loop. */
    private static final int QUICK_BYTES = 1 << 20;

    /** JSON of up to so many tokens is outside the shared limits. */
    private static final int FEW_TOKENS = 1000;

    private static final int ARRIVING_BYTES = 1 << 30;
    private static final long STALL_MILLIS = 30_000;

    /** A named upload is closed before its client gives up, so that the client's buffered bytes do not compete with its retry. */
    private static final long NAMED_STALL_MILLIS = 20_000;

    private static final long ROOM_PAUSE_MILLIS = 50;
    private static final int ROOM_TRIES = 200;

    private final int maxBytes;
    private final PartialMessageStore partials;
    private final Semaphore heap;
    private final Semaphore arriving;
    private final Semaphore tokens = new Semaphore(2 * HttpJson.MAX_TOKENS);

    /** Takes the largest payload that a request must be able to carry in Base64. */
    public RequestBodyReader(int maxPayloadBytes, PartialMessageStore partials) {
        this.partials = partials;
        maxBytes = maxPayloadBytes / 3 * 4 + QUICK_BYTES;
        heap = new Semaphore(Math.max(maxBytes, 64 << 20));
        arriving = new Semaphore(Math.max(maxBytes, ARRIVING_BYTES));
    }

    /** Parses the body, off the event loop if it is large, and calls back on the event loop. */
    public <T> void read(RoutingContext http, Function<ByteBuffer, T> parse, Consumer<T> then) {
        read(new Upload(http), parse, then);
    }

    private <T> void read(Upload upload, Function<ByteBuffer, T> parse, Consumer<T> then) {
        RoutingContext http = upload.http;
        upload.whole
                .future()
                .compose(size -> size <= QUICK_BYTES
                        ? Future.succeededFuture(parse.apply(upload.body()))
                        : http.vertx().executeBlocking(() -> parseAlone(parse, upload), false))
                .map(parsed -> {
                    then.accept(parsed);
                    return null;
                })
                .onFailure(failure -> HttpResponses.fail(http, failure));
        upload.start();
    }

    /** Parses one large body at a time, because the memory of its objects is counted only after parsing. */
    private synchronized <T> T parseAlone(Function<ByteBuffer, T> parse, Upload upload) {
        return parse.apply(upload.body());
    }

    public <T extends SpecificRecord> void readJson(RoutingContext http, Class<T> type, Consumer<T> then) {
        readJson(http, HttpJson.readerOf(type), then);
    }

    public <T> void readJson(RoutingContext http, HttpJson.Reader<T> reader, Consumer<T> then) {
        Upload upload = new Upload(http);
        read(upload, body -> HttpJson.parse(body, reader, upload::holdTokens), then);
    }

    /** Serves the route that tells a caller what has arrived of its upload. */
    void showKept(RoutingContext http) {
        String scope = scopeOf(http, http.pathParam("name"));
        http.vertx()
                .executeBlocking(
                        () -> partials.offers(scope).stream()
                                .map(ReceivedRange::toString)
                                .toList(),
                        false)
                .onSuccess(kept -> HttpResponses.send(http, 200, json -> JsonOutput.writeField(json, "kept", kept)))
                .onFailure(failure -> HttpResponses.fail(http, failure));
    }

    private static String scopeOf(RoutingContext http, String name) {
        return "upload " + name + " of " + RequestAuthorizer.principal(http);
    }

    private final class Upload {
        private final RoutingContext http;
        private final @Nullable String name;

        /** Completes with the uncompressed size, once the whole body has arrived. */
        private final Promise<Integer> whole = Promise.promise();

        private @Nullable IncomingMessage arrival;
        private int plainLength = -1;
        private int size;
        private int inHeap;
        private int announced;
        private long watchdog = -1;
        private boolean released;
        private int heldTokens;

        Upload(RoutingContext http) {
            this.http = http;
            name = http.request().getHeader(LineHeaders.UPLOAD);
        }

        void start() {
            http.addEndHandler(ended -> release());
            // After a refusal the rest is read and dropped, so that a caller who is still sending gets to see it.
            http.request()
                    .handler(piece -> unlessRefused(() -> append(piece)))
                    .endHandler(ended -> unlessRefused(() -> finish(0)))
                    .resume();
            unlessRefused(this::begin);
        }

        ByteBuffer body() {
            try {
                byte[] bytes = requireNonNull(arrival).finish();
                return ByteBuffer.wrap(plainLength < 0 ? bytes : Deflation.inflate(bytes, plainLength));
            } catch (ZipException e) {
                throw Problem.BAD_PARAMETER.exception("%s", String.valueOf(e.getMessage()));
            } catch (IOException e) {
                throw cannotHold(e);
            }
        }

        private void unlessRefused(Runnable step) {
            try {
                if (!whole.future().isComplete() && !released) {
                    step.run();
                }
            } catch (RefusedException refused) {
                whole.fail(refused);
            }
        }

        private void begin() {
            HttpServerRequest request = http.request();
            String declared = request.getHeader(HttpHeaders.CONTENT_LENGTH);
            String deflated = request.getHeader(LineHeaders.DEFLATED);
            plainLength = deflated == null ? -1 : bounded(QueryString.integer(LineHeaders.DEFLATED, deflated));
            ReceivedRange leftOut =
                    ThinLineResponses.kept(http, LineHeaders.LEFT_OUT).orElse(null);
            size = leftOut == null ? 0 : leftOut.bytes();
            int length = declared == null ? maxBytes : bounded(Long.parseLong(declared) + size);
            String scope = name == null ? "" : scopeOf(http, name);
            arrival = leftOut == null
                    ? partials.begin(scope, length)
                    : partials.resume(scope, length, leftOut)
                            .orElseThrow(() ->
                                    NOT_KEPT.exception("what the body leaves out is not here; ask again what is kept"));
            ExpectContinue.inviteBody(request);
            if (name != null || (declared != null && length > SMALL_BYTES)) {
                watch();
            }
        }

        private void append(Buffer piece) {
            IncomingMessage growing = requireNonNull(arrival);
            size = bounded((long) size + piece.length());
            try {
                growing.append(piece.getBytes(), 0, piece.length());
            } catch (IOException e) {
                throw cannotHold(e);
            }
            if (size > SMALL_BYTES) {
                if (!arriving.tryAcquire(size - announced)) {
                    throw overloaded();
                }
                announced = size;
                if (!holdInHeap(growing.heapBytes()) && !(growing.spill() && holdInHeap(0))) {
                    throw overloaded();
                }
                if (watchdog < 0) {
                    watch();
                }
            }
        }

        /** Reserves heap for the whole body. Retries for a while, since bodies that are being parsed soon release theirs. */
        private void finish(int tries) {
            http.vertx().cancelTimer(watchdog);
            int plain = Math.max(size, plainLength);
            if (plain <= SMALL_BYTES || holdInHeap(plain)) {
                whole.complete(plain);
            } else if (tries < ROOM_TRIES && requireNonNull(arrival).spill() && holdInHeap(0)) {
                http.vertx().setTimer(ROOM_PAUSE_MILLIS, timer -> unlessRefused(() -> finish(tries + 1)));
            } else {
                throw overloaded();
            }
        }

        /** A large body is parsed on another thread, while its request may end. */
        synchronized void holdTokens(long count) {
            if (count > FEW_TOKENS && !released) {
                if (!tokens.tryAcquire((int) count)) {
                    throw overloaded();
                }
                heldTokens = (int) count;
            }
        }

        private boolean holdInHeap(int bytes) {
            if (bytes > inHeap && !heap.tryAcquire(bytes - inHeap)) {
                return false;
            }
            heap.release(Math.max(inHeap - bytes, 0));
            inHeap = bytes;
            return true;
        }

        /** Closes the connection of a sender that stalls, so that it cannot keep its share of the limits for ever. */
        private void watch() {
            watch(size, System.nanoTime());
        }

        private void watch(int seen, long since) {
            watchdog = http.vertx().setTimer(1000, timer -> {
                if (size != seen) {
                    watch();
                } else if (Duration.ofNanos(System.nanoTime() - since).toMillis()
                        < (name == null ? STALL_MILLIS : NAMED_STALL_MILLIS)) {
                    watch(seen, since);
                } else {
                    http.request().connection().close();
                }
            });
        }

        private synchronized void release() {
            released = true;
            tokens.release(heldTokens);
            heldTokens = 0;
            http.vertx().cancelTimer(watchdog);
            holdInHeap(0);
            arriving.release(announced);
            announced = 0;
            if (arrival != null && name != null) {
                arrival.cut();
            } else if (arrival != null) {
                arrival.discard();
            }
        }

        private int bounded(long bytes) {
            if (bytes < 0 || bytes > maxBytes) {
                throw TOO_LARGE.exception(
                        "the request is over the limit of %d bytes; send less, or raise spool.max-message-bytes",
                        maxBytes);
            }
            return (int) bytes;
        }

        private RefusedException overloaded() {
            return Problem.UNAVAILABLE.exception("too many large requests are under way; try again");
        }

        private RefusedException cannotHold(IOException cause) {
            return Problem.UNAVAILABLE.exception(
                    "the node cannot hold the request's body: %s", String.valueOf(cause.getMessage()));
        }
    }
}
