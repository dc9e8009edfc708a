package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.internal.RetryLoop.RetryableException;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.RetryTimeout;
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

/** Makes the client's HTTP calls, each kind with its timeout and its way of resuming. Calls go to one node at a time. */
public final class HttpTransport implements AutoCloseable {

    /** Describes a POST, or a GET if the body is null. */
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

    /** Consumes a stream of JSON lines, and can resume it after a lost connection. */
    public interface Feed {
        /** Asks for the lines after those taken so far. */
        Request request();

        void take(Fields line);

        /** Takes a line whose attachment was cut short, with the bytes that did arrive. */
        default void takeUnfinished(Fields line) {}

        /** Describes the part of the next message that the feed already has. */
        default Optional<String> begun() {
            return Optional.empty();
        }
    }

    /** A call without a timeout is repeated after this time, in case its connection has died unnoticed. */
    private static final Duration LONGEST_WAIT = Duration.ofMinutes(5);

    final RetryLoop retries;

    private final ServerPool servers;
    private final NetworkPath network;
    private final ResumableUploads uploads;
    private final PartialMessageStore partials = new PartialMessageStore(System::nanoTime);

    /** Without a timeout, calls are repeated for as long as suits the line. */
    public HttpTransport(ServerPool servers, @Nullable Duration timeout) {
        this.servers = servers;
        network = new NetworkPath(servers, new RetryTimeout(timeout, System::nanoTime));
        uploads = new ResumableUploads(network);
        retries = new RetryLoop(network);
    }

    /** Sets the rate in bytes a second. Zero means no limit. */
    public void setRate(long rate) {
        network.throttle.setRate(rate);
    }

    /** Returns about how many bytes the line carries in two seconds. */
    public int unit() {
        return network.bandwidth.unit();
    }

    public boolean hasRate() {
        return network.throttle.rate() > 0;
    }

    /** The consumer hears, every few seconds, which share of a large request has arrived. */
    public void onUpload(DoubleConsumer progress) {
        uploads.setProgress(progress);
    }

    public Fields get(String path) {
        return call(Request.get(path), NetworkPath.READ_TIMEOUT);
    }

    public byte[] getBytes(String path) {
        return retries.run(retry -> send(path, null, true, NetworkPath.READ_TIMEOUT, retry, partials));
    }

    /** Makes a request that is safe to repeat. */
    public Fields call(Request request, Duration timeout) {
        return retries.run(retry -> tryOnce(request, timeout, retry));
    }

    /** Makes a repeatable request that may take the node any time. Waits for as long as the node answers probes. */
    public Fields await(Request request) {
        return retries.run(retry -> {
            HttpCall exchange = new HttpCall(network, request.path(), request.bytes());
            long began = System.nanoTime();
            return parse(accepted(() -> CallWatchdog.run(
                    network,
                    exchange,
                    () -> exchange.run(Duration.ZERO, partials, request.path()),
                    NetworkPath.READ_TIMEOUT,
                    () -> {
                        boolean answering = network.isAnswering(NetworkPath.READ_TIMEOUT);
                        if (answering) {
                            retry.progressed();
                        }
                        return answering && System.nanoTime() - began < LONGEST_WAIT.toNanos();
                    })));
        });
    }

    /** Posts JSON to a route that may hold its answer back until it has news. */
    public byte[] poll(String path, byte[] body) {
        return retries.run(retry -> accepted(() -> new HttpCall(network, path, body)
                .wanting(List.of(LineHeaders.CALM))
                .run(LineHeaders.SLOW_BEAT.plus(NetworkPath.READ_TIMEOUT), partials, path)));
    }

    /** Posts bytes and returns bytes, for a repeatable request. A partial response is kept in the given store. */
    public byte[] exchange(String path, byte[] body, PartialMessageStore store) {
        return retries.run(retry -> send(path, body, true, NetworkPath.READ_TIMEOUT, retry, store));
    }

    /** Posts nothing, and copies the response. A failure after its first byte is not repeated. */
    public void download(String path, OutputStream target) throws IOException {
        try (HttpCall call = new HttpCall(network, path, new byte[0])) {
            retries.run(retry -> requireNoRefusal(() -> {
                call.close();
                return call.open(NetworkPath.READ_TIMEOUT.multipliedBy(4)) == HttpStatus.SC_OK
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
                network, new HttpCall(network, feed.request().path(), null).sending(body), feed, retry)));
    }

    /** Starts TLS on a connected socket, trusting what this client trusts. */
    public Socket secure(Socket plain, String host) throws IOException {
        return TlsTrust.secure(servers.trust(), plain, host);
    }

    /** Returns the address of the node that is in use. */
    public URI server() {
        return servers.current();
    }

    /** Returns the items of a paged list, which are fetched as they are needed. */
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

    /** Runs a feed to its end. A feed that {@code persists} reconnects for ever, once the node has answered at all. */
    public void stream(Feed feed, boolean persists) {
        retries.run(
                persists, retry -> requireNoRefusal(() -> JsonLineStreams.readFeed(network, feed, persists, retry)));
    }

    /** Runs a blocking read on a thread of its own, which cancelling the future interrupts. */
    public <T extends @Nullable Object> CompletableFuture<T> inBackground(Supplier<T> read) {
        CompletableFuture<T> result = new CompletableFuture<>();
        Future<?> running = network.background.submit(() -> result.completeAsync(read, Runnable::run));
        result.whenComplete((value, failure) -> {
            if (result.isCancelled()) {
                running.cancel(true);
            }
        });
        return result;
    }

    Fields tryOnce(Request request, RetryState retry) throws RetryableException {
        Duration limit = network.retryTimeout.limit();
        return retries.failingOver(
                retry,
                same -> tryOnce(
                        request,
                        limit.compareTo(NetworkPath.READ_TIMEOUT) < 0 ? limit.plusMillis(1) : NetworkPath.READ_TIMEOUT,
                        retry));
    }

    private Fields tryOnce(Request request, Duration timeout, RetryState retry) throws RetryableException {
        return parse(send(request.path(), request.bytes(), false, timeout, retry, partials));
    }

    private byte[] send(
            String path,
            byte @Nullable [] body,
            boolean precompressed,
            Duration timeout,
            RetryState retry,
            PartialMessageStore store)
            throws RetryableException {
        HttpCall exchange = new HttpCall(network, path, body);
        String scope = body == null ? path : path + " " + HttpCall.nameOf(body);
        return accepted(() -> body == null || body.length <= ResumableUploads.LARGE
                ? exchange.run(timeout, store, scope)
                : uploads.send(
                        exchange,
                        body,
                        precompressed,
                        retry.isRepeat(),
                        timeout,
                        ready -> ready.run(Duration.ZERO, store, scope)));
    }

    private interface HttpAction<T> {
        T run() throws IOException, RetryableException;
    }

    /** Returns the body of a response whose status is 200, and throws for any other. */
    private byte[] accepted(HttpAction<HttpCall.Answer> action) throws RetryableException {
        HttpCall.Answer answer = run(action);
        if (answer.status() != HttpStatus.SC_OK) {
            throw RefusalDecoder.of(answer, network);
        }
        network.everAnswered = true;
        return answer.body();
    }

    private boolean requireNoRefusal(HttpAction<Optional<HttpCall.Answer>> action) throws RetryableException {
        Optional<HttpCall.Answer> refused = run(action);
        if (refused.isPresent()) {
            throw RefusalDecoder.of(refused.get(), network);
        }
        return true;
    }

    private <T> T run(HttpAction<T> action) throws RetryableException {
        try {
            return action.run();
        } catch (IOException e) {
            throw network.lost(e, true);
        }
    }

    private Fields parse(byte[] body) throws RetryableException {
        return run(() -> Fields.parse(body));
    }

    @Override
    public void close() {
        network.background.shutdownNow();
        servers.closeIdle();
    }
}
