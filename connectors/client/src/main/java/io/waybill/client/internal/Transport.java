package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Patience;
import io.waybill.eventlog.line.Remnants;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.function.DoubleConsumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.hc.core5.http.ContentType;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.HttpStatus;
import org.apache.hc.core5.http.io.entity.PathEntity;
import org.jspecify.annotations.Nullable;

/** The kinds of HTTP call that the client makes, each with its timeout and its way of resuming. It talks to one node at a time. */
public final class Transport implements AutoCloseable {

    /** A GET if it has no body. */
    public record Request(String path, JsonCodec.@Nullable Writer body) {
        public static Request get(String path) {
            return new Request(path, null);
        }

        public static Request post(String path, JsonCodec.Writer body) {
            return new Request(path, body);
        }

        public static Request post(String path, Fields body) {
            return post(path, JsonCodec.of(body));
        }

        byte @Nullable [] bytes() {
            return body == null ? null : JsonCodec.object(body);
        }
    }

    /** A stream of lines that can be taken up again where it broke. */
    public interface Feed {
        /** Asks for the lines after those taken so far. */
        Request request();

        void take(Fields line);

        /** Takes the line that a cut has fallen into, with those of its bytes that have come. */
        default void takeUnfinished(Fields line) {}

        /** What it has of the next message. */
        default Optional<String> begun() {
            return Optional.empty();
        }
    }

    /** After this, a call that waits for as long as the node takes is made again, in case its connection has died unnoticed. */
    private static final Duration LONGEST_WAIT = Duration.ofMinutes(5);

    final RetryLoop retries;

    private final Servers servers;
    private final NetworkPath route;
    private final Uploads uploads;
    private final Remnants remnants = new Remnants(System::nanoTime);

    /** Without a timeout, calls are repeated for as long as suits the line. */
    public Transport(Servers servers, @Nullable Duration timeout) {
        this.servers = servers;
        route = new NetworkPath(servers, new Patience(timeout, System::nanoTime));
        uploads = new Uploads(route);
        retries = new RetryLoop(route);
    }

    /** In bytes a second. Zero is no limit. */
    public void setRate(long rate) {
        route.throttle.setRate(rate);
    }

    /** About how many bytes the line carries in two seconds. */
    public int unit() {
        return route.pace.unit();
    }

    public boolean hasRate() {
        return route.throttle.rate() > 0;
    }

    /** The consumer hears, every few seconds, which share of a large request has arrived. */
    public void onUpload(DoubleConsumer progress) {
        uploads.setProgress(progress);
    }

    public Fields get(String path) {
        return call(Request.get(path), NetworkPath.SILENCE);
    }

    public byte[] getBytes(String path) {
        return retries.run(retry -> send(path, null, true, NetworkPath.SILENCE, retry, remnants));
    }

    /** Makes a request that is safe to repeat. */
    public Fields call(Request request, Duration patience) {
        return retries.run(retry -> tryOnce(request, patience, retry));
    }

    /** As {@link #call}, for one that may take the node any time. It waits for as long as the node answers others. */
    public Fields await(Request request) {
        return retries.run(retry -> {
            HttpCall exchange = new HttpCall(route, request.path(), request.bytes());
            long began = System.nanoTime();
            return parse(accepted(() -> CallWatchdog.run(
                    route,
                    exchange,
                    () -> exchange.run(Duration.ZERO, remnants, request.path()),
                    NetworkPath.SILENCE,
                    () -> {
                        boolean answering = route.isAnswering(NetworkPath.SILENCE);
                        if (answering) {
                            retry.progressed();
                        }
                        return answering && System.nanoTime() - began < LONGEST_WAIT.toNanos();
                    })));
        });
    }

    /** Posts JSON to a route that may hold its answer back until it has news. */
    public byte[] poll(String path, byte[] body) {
        return retries.run(retry -> accepted(() -> new HttpCall(route, path, body)
                .wanting(List.of(LineHeaders.CALM))
                .run(LineHeaders.SLOW_BEAT.plus(NetworkPath.SILENCE), remnants, path)));
    }

    /** Posts bytes and returns bytes, for a request that is safe to repeat. What a cut leaves of the response is kept there. */
    public byte[] exchange(String path, byte[] body, Remnants kept) {
        return retries.run(retry -> send(path, body, true, NetworkPath.SILENCE, retry, kept));
    }

    /** Posts nothing, and copies the response. A failure after its first byte is not repeated. */
    public void download(String path, OutputStream target) throws IOException {
        try (HttpCall call = new HttpCall(route, path, new byte[0])) {
            retries.run(retry -> requireNoRefusal(() -> {
                call.close();
                return call.open(NetworkPath.SILENCE.multipliedBy(4)) == HttpStatus.SC_OK
                        ? Optional.empty()
                        : Optional.of(call.readAnswer());
            }));
            call.input().transferTo(target);
        }
    }

    /** Posts a file, and runs the feed on the lines that answer it. */
    public void upload(Path file, Feed feed) {
        // A wrong token must show before the whole file has crossed the line.
        get("/v1/status");
        HttpEntity body = new PathEntity(file, ContentType.APPLICATION_OCTET_STREAM);
        retries.run(retry -> requireNoRefusal(() -> JsonLineStreams.read(
                route, new HttpCall(route, feed.request().path(), null).sending(body), feed, retry)));
    }

    /** Starts TLS on a connected socket, trusting what this client trusts. */
    public Socket secure(Socket plain, String host) throws IOException {
        return Trust.secure(servers.trust(), plain, host);
    }

    /** The node that is in use. */
    public URI server() {
        return servers.current();
    }

    /** The items of a paged list, fetched as they are needed. */
    public Stream<Fields> pages(String path, String field) {
        return Stream.iterate(
                        get(path),
                        Objects::nonNull,
                        page -> page.has("next")
                                ? get(path + (path.contains("?") ? "&" : "?") + "after="
                                        + NodeApi.escape(String.valueOf(page.get("next"))))
                                : null)
                .flatMap(page -> page.list(field, Fields.class).stream());
    }

    /** Runs a feed to its end. One that {@code persists} reconnects for ever, once the node has answered at all. */
    public void stream(Feed feed, boolean persists) {
        retries.run(persists, retry -> requireNoRefusal(() -> JsonLineStreams.follow(route, feed, persists, retry)));
    }

    /** Runs a blocking read on a thread of its own, which cancelling the future interrupts. */
    public <T extends @Nullable Object> CompletableFuture<T> inBackground(Supplier<T> read) {
        CompletableFuture<T> result = new CompletableFuture<>();
        Future<?> running = route.background.submit(() -> result.completeAsync(read, Runnable::run));
        result.whenComplete((value, failure) -> {
            if (result.isCancelled()) {
                running.cancel(true);
            }
        });
        return result;
    }

    Fields tryOnce(Request request, Retry retry) throws RetryableException {
        Duration limit = route.patience.limit();
        return retries.failingOver(
                retry,
                same -> tryOnce(
                        request,
                        limit.compareTo(NetworkPath.SILENCE) < 0 ? limit.plusMillis(1) : NetworkPath.SILENCE,
                        retry));
    }

    private Fields tryOnce(Request request, Duration patience, Retry retry) throws RetryableException {
        return parse(send(request.path(), request.bytes(), false, patience, retry, remnants));
    }

    private byte[] send(
            String path, byte @Nullable [] body, boolean packed, Duration patience, Retry retry, Remnants kept)
            throws RetryableException {
        HttpCall exchange = new HttpCall(route, path, body);
        String scope = body == null ? path : path + " " + HttpCall.nameOf(body);
        return accepted(() -> body == null || body.length <= Uploads.LARGE
                ? exchange.run(patience, kept, scope)
                : uploads.send(
                        exchange,
                        body,
                        packed,
                        retry.isRepeat(),
                        patience,
                        ready -> ready.run(Duration.ZERO, kept, scope)));
    }

    private interface Talk<T> {
        T run() throws IOException, RetryableException;
    }

    /** Gives the body of a response whose status is 200. */
    private byte[] accepted(Talk<HttpCall.Answer> talk) throws RetryableException {
        HttpCall.Answer answer = run(talk);
        if (answer.status() != HttpStatus.SC_OK) {
            throw Refusals.of(answer, route);
        }
        route.everAnswered = true;
        return answer.body();
    }

    private boolean requireNoRefusal(Talk<Optional<HttpCall.Answer>> talk) throws RetryableException {
        Optional<HttpCall.Answer> refused = run(talk);
        if (refused.isPresent()) {
            throw Refusals.of(refused.get(), route);
        }
        return true;
    }

    private <T> T run(Talk<T> talk) throws RetryableException {
        try {
            return talk.run();
        } catch (IOException e) {
            throw route.lost(e, true);
        }
    }

    private Fields parse(byte[] body) throws RetryableException {
        return run(() -> Fields.parse(body));
    }

    @Override
    public void close() {
        route.background.shutdownNow();
        servers.closeIdle();
    }
}
