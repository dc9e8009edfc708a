package io.waybill.client.internal;

import static java.util.Objects.requireNonNull;

import io.waybill.client.internal.RetryLoop.RetryableException;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.IncomingMessage;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.ReceivedRange;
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

/** Makes one try of an HTTP request. The part that arrives of a large response is kept, and offered on the next try. */
final class HttpCall implements AutoCloseable {
    /** A smaller response is not worth resuming. */
    private static final int KEPT_FROM = 4096;

    private static final int NAMING_BYTES = 4096;
    private static final int PIECE_BYTES = 64 * 1024;
    private static final int MAX_RESPONSE_BYTES = 256 << 20;

    @SuppressWarnings("ArrayRecordComponent")
    record Answer(int status, byte[] body) {}

    private final NetworkPath network;
    private final String path;
    private final Map<String, String> headers = new HashMap<>();
    private final Set<String> wants = new TreeSet<>();
    private final AtomicReference<@Nullable HttpSocket> socket = new AtomicReference<>();
    private @Nullable HttpEntity body;
    private @Nullable ClassicHttpResponse response;
    private boolean interruptible;
    private volatile long movedAt = System.nanoTime();

    HttpCall(NetworkPath network, String path, byte @Nullable [] body) {
        this.network = network;
        this.path = path;
        if (body != null) {
            sending(body);
        }
        if (network.isFar()) {
            wants.add(LineHeaders.DEFLATE);
        }
        if (network.throttle.rate() > 0) {
            headers.put(LineHeaders.RATE, String.valueOf(network.throttle.rate()));
        }
    }

    /** Names a body by its last bytes, so that each try has the same name whatever request id stands at its head. */
    static String nameOf(byte[] body) {
        int count = Math.min(body.length, NAMING_BYTES);
        return ReceivedRange.digestOf(body, body.length - count, count);
    }

    HttpCall with(String header, String value) {
        headers.put(header, value);
        return this;
    }

    HttpCall wanting(Collection<String> words) {
        wants.addAll(words);
        return this;
    }

    /** Replaces the body with bytes that are written at the client's rate. */
    HttpCall sending(byte[] bytes) {
        return sending(new EntityTemplate(bytes.length, ContentType.create("application/json"), null, output -> {
            for (int at = 0, count; at < bytes.length; at += count) {
                count = network.throttle.piece(bytes.length - at);
                network.throttle.pass(count);
                output.write(bytes, at, count);
                output.flush();
            }
        }));
    }

    HttpCall sending(HttpEntity entity) {
        body = entity;
        return this;
    }

    /** Lets an interrupt end any wait for the node. Such a call has a connection of its own. */
    HttpCall interruptibly() {
        interruptible = true;
        return this;
    }

    boolean isInterruptible() {
        return interruptible;
    }

    /** Returns when a byte of the response last arrived. */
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
        network.servers.authorize(request);
        HttpSocket opened = network.servers.connect(interruptible);
        socket.set(opened);
        opened.setTimeout(timeout);
        response = opened.send(request);
        return response.getCode();
    }

    void setTimeout(Duration timeout) throws IOException {
        requireNonNull(socket.get()).setTimeout(timeout);
    }

    Optional<String> header(String name) {
        return Optional.ofNullable(requireNonNull(response).getFirstHeader(name))
                .map(Header::getValue);
    }

    /** Returns the body of the response. A read throws if the body is cut short. */
    InputStream input() throws IOException {
        return requireNonNull(response).getEntity().getContent();
    }

    /** Makes the whole call. The scope is the name under which a partial response is kept for the next try. */
    Answer run(Duration timeout, PartialMessageStore partials, String scope) throws IOException, RetryableException {
        partials.offers(scope).stream()
                .max(Comparator.comparingInt(ReceivedRange::bytes))
                .ifPresent(kept -> with(LineHeaders.KEPT, kept.toString()));
        BandwidthEstimator.Departure departure = network.bandwidth.depart();
        try {
            open(timeout);
            byte[] bytes = read(partials, scope);
            network.noteAnswer(departure, bytes.length + (body == null ? 0 : (int) body.getContentLength()));
            return finish(bytes);
        } finally {
            close();
        }
    }

    Answer readAnswer() throws IOException {
        return finish(input().readAllBytes());
    }

    /** Call this when the response has been read to its end, so that its connection can serve another call. */
    void release() {
        HttpSocket opened = interruptible ? null : socket.getAndSet(null);
        if (opened != null) {
            network.servers.release(opened);
        }
    }

    /** Closes the connection, unless it has been released. Any thread may call this. */
    @Override
    public void close() {
        Optional.ofNullable(socket.getAndSet(null)).ifPresent(HttpSocket::close);
    }

    private byte[] read(PartialMessageStore partials, String scope) throws IOException {
        long length = requireNonNull(response).getEntity().getContentLength();
        ReceivedRange leftOut =
                header(LineHeaders.LEFT_OUT).flatMap(ReceivedRange::parse).orElse(null);
        if (leftOut != null) {
            return gather(
                    input(),
                    partials.resume(scope, (int) length + leftOut.bytes(), leftOut)
                            .orElseThrow(() -> new IOException("what had arrived of the response has gone")));
        }
        return length >= KEPT_FROM && length <= MAX_RESPONSE_BYTES
                ? gather(input(), partials.begin(scope, (int) length))
                : input().readAllBytes();
    }

    private byte[] gather(InputStream input, IncomingMessage arrival) throws IOException {
        long began = System.nanoTime();
        int due = arrival.missing();
        try {
            byte[] piece = new byte[Math.min(due, network.throttle.piece(PIECE_BYTES))];
            while (arrival.missing() > 0) {
                int count = input.read(piece);
                if (count < 0) {
                    throw new EOFException("the response was cut short");
                }
                arrival.append(piece, 0, count);
                movedAt = System.nanoTime();
                network.retryTimeout.noteTransfer(due - arrival.missing(), Duration.ofNanos(movedAt - began));
                network.throttle.pass(count);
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
