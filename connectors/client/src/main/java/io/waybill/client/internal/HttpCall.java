package io.waybill.client.internal;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.line.Arrival;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.Kept;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.line.Remnants;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.ContentType;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.io.entity.EntityTemplate;
import org.apache.hc.core5.http.message.BasicClassicHttpRequest;
import org.jspecify.annotations.Nullable;

/** One try of a request. It keeps what arrives of a large response, and offers that on the next try. */
final class HttpCall implements AutoCloseable {
    /** Less is not worth keeping. */
    private static final int KEPT_FROM = 4096;

    private static final int NAMING_BYTES = 4096;
    private static final int PIECE_BYTES = 64 * 1024;
    private static final int MAX_RESPONSE_BYTES = 256 << 20;

    /** A status and a whole body. */
    @SuppressWarnings("ArrayRecordComponent")
    record Answer(int status, byte[] body) {}

    private final NetworkPath route;
    private final String path;
    private final Map<String, String> headers = new HashMap<>();
    private final Set<String> wants = new TreeSet<>();
    private final AtomicReference<@Nullable HttpSocket> socket = new AtomicReference<>();
    private @Nullable HttpEntity body;
    private @Nullable ClassicHttpResponse response;
    private boolean interruptible;
    private volatile long movedAt = System.nanoTime();

    HttpCall(NetworkPath route, String path, byte @Nullable [] body) {
        this.route = route;
        this.path = path;
        if (body != null) {
            sending(body);
        }
        if (route.isFar()) {
            wants.add(LineHeaders.DEFLATE);
        }
        if (route.throttle.rate() > 0) {
            headers.put(LineHeaders.RATE, String.valueOf(route.throttle.rate()));
        }
    }

    /** The same for each try of a body, whatever request id stands at its head. */
    static String nameOf(byte[] body) {
        int count = Math.min(body.length, NAMING_BYTES);
        return Kept.digestOf(body, body.length - count, count);
    }

    HttpCall with(String header, String value) {
        headers.put(header, value);
        return this;
    }

    HttpCall wanting(Collection<String> words) {
        wants.addAll(words);
        return this;
    }

    /** Replaces the body. It is written at the client's rate. */
    HttpCall sending(byte[] bytes) {
        return sending(new EntityTemplate(bytes.length, ContentType.create("application/json"), null, output -> {
            for (int at = 0, count; at < bytes.length; at += count) {
                count = route.throttle.piece(bytes.length - at);
                route.throttle.pass(count);
                output.write(bytes, at, count);
                output.flush();
            }
        }));
    }

    HttpCall sending(HttpEntity entity) {
        body = entity;
        return this;
    }

    /** An interrupt then ends any wait for the node. Such a call has a connection of its own. */
    HttpCall interruptibly() {
        interruptible = true;
        return this;
    }

    boolean isInterruptible() {
        return interruptible;
    }

    /** When a byte of the response last came. */
    long movedAt() {
        return movedAt;
    }

    /** Sends the request, and returns the status. A timeout of zero waits for ever. Close the call afterwards. */
    int open(Duration timeout) throws IOException, RetryableException {
        ClassicHttpRequest request = new BasicClassicHttpRequest(body == null ? "GET" : "POST", null, null, path);
        headers.forEach(request::setHeader);
        if (!wants.isEmpty()) {
            request.setHeader(LineHeaders.WANTS, String.join(",", wants));
        }
        request.setEntity(body);
        route.servers.authorize(request);
        HttpSocket opened = route.servers.connect(interruptible);
        socket.set(opened);
        opened.setTimeout(timeout);
        response = opened.send(request);
        return response.getCode();
    }

    /** Changes how long later reads of the response wait. */
    void setTimeout(Duration timeout) throws IOException {
        requireNonNull(socket.get()).setTimeout(timeout);
    }

    Optional<String> header(String name) {
        return Optional.ofNullable(requireNonNull(response).getFirstHeader(name))
                .map(Header::getValue);
    }

    /** The body of the response. A read throws if it is cut short. */
    InputStream input() throws IOException {
        return requireNonNull(response).getEntity().getContent();
    }

    /** Makes the whole call. The scope is the name under which a cut response is kept for the next try. */
    Answer run(Duration timeout, Remnants remnants, String scope) throws IOException, RetryableException {
        remnants.offers(scope).stream()
                .max(Comparator.comparingInt(Kept::bytes))
                .ifPresent(kept -> with(LineHeaders.KEPT, kept.toString()));
        Pace.Departure departure = route.pace.depart();
        try {
            open(timeout);
            byte[] bytes = read(remnants, scope);
            route.noteAnswer(departure, bytes.length + (body == null ? 0 : (int) body.getContentLength()));
            return finish(bytes);
        } finally {
            close();
        }
    }

    /** Reads a small response whole, such as a refusal. */
    Answer readAnswer() throws IOException {
        return finish(input().readAllBytes());
    }

    /** Call it when the response has been read to its end, so that its connection can serve another call. */
    void release() {
        HttpSocket opened = interruptible ? null : socket.getAndSet(null);
        if (opened != null) {
            route.servers.release(opened);
        }
    }

    /** Closes the connection, unless it has been released. Any thread may call it. */
    @Override
    public void close() {
        Optional.ofNullable(socket.getAndSet(null)).ifPresent(HttpSocket::close);
    }

    private byte[] read(Remnants remnants, String scope) throws IOException {
        long length = requireNonNull(response).getEntity().getContentLength();
        Kept leftOut = header(LineHeaders.LEFT_OUT).flatMap(Kept::parse).orElse(null);
        if (leftOut != null) {
            return gather(
                    input(),
                    remnants.resume(scope, (int) length + leftOut.bytes(), leftOut)
                            .orElseThrow(() -> new IOException("what had arrived of the response has gone")));
        }
        return length >= KEPT_FROM && length <= MAX_RESPONSE_BYTES
                ? gather(input(), remnants.begin(scope, (int) length))
                : input().readAllBytes();
    }

    private byte[] gather(InputStream input, Arrival arrival) throws IOException {
        long began = System.nanoTime();
        int due = arrival.missing();
        try {
            byte[] piece = new byte[Math.min(due, route.throttle.piece(PIECE_BYTES))];
            while (arrival.missing() > 0) {
                int count = input.read(piece);
                if (count < 0) {
                    throw new EOFException("the response was cut short");
                }
                arrival.append(piece, 0, count);
                movedAt = System.nanoTime();
                route.patience.noteTransfer(due - arrival.missing(), Duration.ofNanos(movedAt - began));
                route.throttle.pass(count);
            }
            return arrival.finish();
        } finally {
            arrival.cut();
        }
    }

    private Answer finish(byte[] bytes) throws IOException {
        release();
        int plain = header(LineHeaders.DEFLATED)
                .filter(length -> length.matches("\\d{1,9}"))
                .map(Integer::valueOf)
                .orElse(-1);
        return new Answer(
                requireNonNull(response).getCode(),
                plain < 0 || plain > MAX_RESPONSE_BYTES ? bytes : Deflation.inflate(bytes, plain));
    }
}
