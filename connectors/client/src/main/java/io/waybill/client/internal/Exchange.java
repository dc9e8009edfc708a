package io.waybill.client.internal;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.eventlog.line.Arrival;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.Kept;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.line.Remnants;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** One try of a request. It keeps what arrives of a large response, and offers that on the next try. */
final class Exchange {
    /** Less is not worth keeping. */
    private static final int KEPT_FROM = 4096;

    private static final int NAMING_BYTES = 4096;
    private static final int PIECE_BYTES = 64 * 1024;
    private static final int MAX_RESPONSE_BYTES = 256 << 20;

    /** A status and a whole body. */
    @SuppressWarnings("ArrayRecordComponent")
    record Answer(int status, byte[] body) {}

    private final Route route;
    private final String path;
    private final Map<String, String> headers = new HashMap<>();
    private final Set<String> wants = new TreeSet<>();
    private byte @Nullable [] body;
    private boolean streamed;
    private volatile @Nullable HttpURLConnection connection;
    private volatile long movedAt = System.nanoTime();

    Exchange(Route route, String path, byte @Nullable [] body) {
        this.route = route;
        this.path = path;
        this.body = body;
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

    Exchange with(String header, String value) {
        headers.put(header, value);
        return this;
    }

    Exchange wanting(Collection<String> words) {
        wants.addAll(words);
        return this;
    }

    /** The JDK repeats a request by itself, unless it is streamed. That costs a moment on a connection that is used again. */
    Exchange streaming(byte[] other) {
        body = other;
        streamed = true;
        return this;
    }

    /** Once it is open. */
    HttpURLConnection connection() {
        return requireNonNull(connection);
    }

    /** When a byte of the response last came. */
    long movedAt() {
        return movedAt;
    }

    /** Returns a connection whose head has come. A patience of zero waits for ever. */
    HttpURLConnection open(Duration patience) throws IOException, Transport.Passing {
        byte[] bytes = body;
        HttpURLConnection opened = route.servers.connect(path, patience, fresh -> {
            headers.forEach(fresh::setRequestProperty);
            if (!wants.isEmpty()) {
                fresh.setRequestProperty(LineHeaders.WANTS, String.join(",", wants));
            }
            if (bytes != null) {
                fresh.setDoOutput(true);
                fresh.setRequestProperty("Content-Type", "application/json");
            }
            if (bytes != null && streamed) {
                fresh.setFixedLengthStreamingMode(bytes.length);
            }
        });
        connection = opened;
        if (bytes != null) {
            write(bytes, opened);
        }
        requireHead(opened);
        return opened;
    }

    static void requireHead(HttpURLConnection connection) throws IOException {
        // The JDK takes a head that was cut short for a whole one, whose body runs to the end of the connection.
        if (connection.getResponseCode() != HttpURLConnection.HTTP_UNAUTHORIZED
                && connection.getContentLengthLong() < 0
                && !"chunked".equalsIgnoreCase(connection.getHeaderField("Transfer-Encoding"))) {
            throw new EOFException("the response was cut short");
        }
    }

    /** @param scope names the response among the remnants */
    Answer run(Duration patience, Remnants remnants, String scope) throws IOException, Transport.Passing {
        remnants.offers(scope).stream()
                .max(Comparator.comparingInt(Kept::bytes))
                .ifPresent(kept -> with(LineHeaders.KEPT, kept.toString()));
        Pace.Departure departure = route.pace.depart();
        HttpURLConnection opened = open(patience);
        byte[] bytes = read(opened, remnants, scope);
        route.noteAnswer(departure, bytes.length + (body == null ? 0 : body.length));
        return answerOf(opened, bytes);
    }

    /** For a response that is a refusal, and so small. */
    static Answer refusalIn(HttpURLConnection connection) throws IOException {
        try (InputStream input = bodyOf(connection)) {
            return answerOf(connection, input.readAllBytes());
        }
    }

    /** It may block for as long as another thread reads. */
    void abandon() {
        HttpURLConnection opened = connection;
        if (opened != null) {
            opened.disconnect();
        }
    }

    private void write(byte[] bytes, HttpURLConnection opened) throws IOException {
        try (OutputStream output = opened.getOutputStream()) {
            for (int at = 0, count; at < bytes.length; at += count) {
                count = route.throttle.piece(bytes.length - at);
                route.throttle.pass(count);
                output.write(bytes, at, count);
                output.flush();
            }
        }
    }

    private byte[] read(HttpURLConnection opened, Remnants remnants, String scope) throws IOException {
        long length = opened.getContentLengthLong();
        Optional<Kept> leftOut =
                Optional.ofNullable(opened.getHeaderField(LineHeaders.LEFT_OUT)).flatMap(Kept::parse);
        try (InputStream input = bodyOf(opened)) {
            if (leftOut.isPresent() || (length >= KEPT_FROM && length <= MAX_RESPONSE_BYTES)) {
                return gather(
                        input,
                        leftOut.isEmpty()
                                ? remnants.begin(scope, (int) length)
                                : remnants.resume(
                                                scope,
                                                (int) length + leftOut.get().bytes(),
                                                leftOut.get())
                                        .orElseThrow(
                                                () -> new IOException("what had arrived of the response has gone")));
            }
            byte[] bytes = input.readAllBytes();
            if (bytes.length < length && opened.getResponseCode() == HttpURLConnection.HTTP_OK) {
                throw new EOFException("the response was cut short");
            }
            return bytes;
        }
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

    private static InputStream bodyOf(HttpURLConnection connection) throws IOException {
        return connection.getResponseCode() < HttpURLConnection.HTTP_BAD_REQUEST
                ? connection.getInputStream()
                : requireNonNullElse(connection.getErrorStream(), InputStream.nullInputStream());
    }

    private static Answer answerOf(HttpURLConnection connection, byte[] bytes) throws IOException {
        int plain = connection.getHeaderFieldInt(LineHeaders.DEFLATED, -1);
        return new Answer(
                connection.getResponseCode(),
                plain < 0 || plain > MAX_RESPONSE_BYTES ? bytes : Deflation.inflate(bytes, plain));
    }
}
