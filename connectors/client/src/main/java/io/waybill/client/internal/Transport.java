package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.WaybillException;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Patience;
import io.waybill.eventlog.line.Remnants;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.file.Files;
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
import org.jspecify.annotations.Nullable;

/**
 * HTTP to one node at a time. It uses the JDK's blocking client, which loads in milliseconds and hands no work between threads:
 * that is what keeps a command-line call and a lone caller fast.
 */
public final class Transport implements AutoCloseable {

    /** A GET if it has no body. */
    public record Request(String path, Json.@Nullable Writer body) {
        public static Request get(String path) {
            return new Request(path, null);
        }

        public static Request post(String path, Json.Writer body) {
            return new Request(path, body);
        }

        byte @Nullable [] bytes() {
            return body == null ? null : Json.object(body);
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

    /** A failure that a later try may not meet. */
    static final class Passing extends Exception {
        private static final long serialVersionUID = 1L;

        /** Whether the node may have acted on the request. */
        final boolean delivered;

        Passing(String reason, boolean delivered) {
            super(reason, null, false, false);
            this.delivered = delivered;
        }
    }

    /** After this, a call that waits for as long as the node takes is made again, in case its connection has died unnoticed. */
    private static final Duration LONGEST_WAIT = Duration.ofMinutes(5);

    private final Servers servers;
    private final Route route;
    private final Uploads uploads;
    private final Remnants remnants = new Remnants(System::nanoTime);

    public Transport(URI server, @Nullable String token, Duration timeout) {
        this(new Servers(List.of(server), token, null), timeout);
    }

    /** Without a timeout, calls are repeated for as long as suits the line. */
    public Transport(Servers servers, @Nullable Duration timeout) {
        this.servers = servers;
        route = new Route(servers, new Patience(timeout, System::nanoTime));
        uploads = new Uploads(route);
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

    /** Makes a name safe as a segment of a path. No node takes the three that a path cannot carry. */
    public static String segment(String name) {
        if (name.isEmpty() || name.equals(".") || name.equals("..")) {
            throw new WaybillException("BadName", "a name cannot be \"" + name + "\"", null);
        }
        return escape(name);
    }

    /** Makes text safe as a value in a query. */
    public static String escape(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }

    public Fields get(String path) {
        return call(Request.get(path), Route.SILENCE);
    }

    public byte[] getBytes(String path) {
        return persist(retry -> send(path, null, true, Route.SILENCE, retry, remnants));
    }

    /** Makes a request that is safe to repeat. */
    public Fields call(Request request, Duration patience) {
        return persist(retry -> tryOnce(request, patience, retry));
    }

    /** As {@link #call}, for one that may take the node any time. It waits for as long as the node answers others. */
    public Fields await(Request request) {
        return persist(retry -> {
            Exchange exchange = new Exchange(route, request.path(), request.bytes());
            long began = System.nanoTime();
            return parse(accepted(() -> Supervision.run(
                    route, exchange, () -> exchange.run(Duration.ZERO, remnants, request.path()), Route.SILENCE, () -> {
                        boolean answering = route.isAnswering(Route.SILENCE);
                        if (answering) {
                            retry.progressed();
                        }
                        return answering && System.nanoTime() - began < LONGEST_WAIT.toNanos();
                    })));
        });
    }

    /** Posts JSON to a route that may hold its answer back until it has news. */
    public byte[] poll(String path, byte[] body) {
        return persist(retry -> accepted(() -> new Exchange(route, path, body)
                .wanting(List.of(LineHeaders.CALM))
                .run(LineHeaders.SLOW_BEAT.plus(Route.SILENCE), remnants, path)));
    }

    /** Posts bytes and returns bytes, for a request that is safe to repeat. */
    public byte[] exchange(String path, byte[] body) {
        return exchange(path, body, remnants);
    }

    /** As above. What a cut or a kill leaves of the response is kept there. */
    public byte[] exchange(String path, byte[] body, Remnants kept) {
        return persist(retry -> send(path, body, true, Route.SILENCE, retry, kept));
    }

    /** Posts nothing, and copies the response. A failure after its first byte is not repeated. */
    public void download(String path, OutputStream target) throws IOException {
        HttpURLConnection connection = persist(retry -> {
            Exchange exchange = new Exchange(route, path, new byte[0]);
            requireNoRefusal(
                    () -> exchange.open(Route.SILENCE.multipliedBy(4)).getResponseCode() == HttpURLConnection.HTTP_OK
                            ? Optional.empty()
                            : Optional.of(Exchange.refusalIn(exchange.connection())));
            return exchange.connection();
        });
        try (InputStream body = connection.getInputStream()) {
            body.transferTo(target);
        }
    }

    /** Posts a file, and runs the feed on the lines that answer it. */
    public void upload(Path file, Feed feed) throws IOException {
        long size = Files.size(file);
        // A refusal of a streamed request cannot be read, so that of the token is met first.
        get("/v1/status");
        persist(retry -> {
            requireNoRefusal(() -> {
                HttpURLConnection connection = servers.connect(feed.request().path(), Route.SILENCE, fresh -> {
                    fresh.setDoOutput(true);
                    fresh.setRequestProperty("Content-Type", "application/octet-stream");
                    fresh.setFixedLengthStreamingMode(size);
                });
                try (OutputStream output = connection.getOutputStream()) {
                    Files.copy(file, output);
                }
                Exchange.requireHead(connection);
                return LineStreams.readLines(route, connection, feed, false, retry);
            });
            return true;
        });
    }

    private interface Attempt<T> {
        T make(Retry retry) throws Passing;
    }

    private <T> T persist(Attempt<T> attempt) {
        Retry retry = newRetry();
        while (true) {
            Retry.checkInterrupt();
            try {
                return failingOver(retry, attempt);
            } catch (Passing failure) {
                pauseOrThrow(retry, failure, false);
            }
        }
    }

    /** After a failure, the next attempt goes to the next node. */
    private <T> T failingOver(Retry retry, Attempt<T> attempt) throws Passing {
        int turn = servers.turn();
        try {
            route.requireUp();
            return attempt.make(retry);
        } catch (Passing failure) {
            servers.leave(turn);
            throw failure;
        }
    }

    /** Gives the next node a turn, because this one answers and cannot serve. */
    void moveOn() {
        servers.leave(servers.turn());
    }

    /** The node that is in use. */
    public URI server() {
        return URI.create(servers.current());
    }

    /** The items of a paged list, fetched as they are needed. */
    public Stream<Fields> pages(String path, String field) {
        return Stream.iterate(
                        get(path),
                        Objects::nonNull,
                        page -> page.has("next")
                                ? get(path + (path.contains("?") ? "&" : "?") + "after="
                                        + escape(String.valueOf(page.get("next"))))
                                : null)
                .flatMap(page -> page.list(field, Fields.class).stream());
    }

    /** Runs a feed to its end. One that {@code persists} reconnects for ever, once the node has answered at all. */
    public void stream(Feed feed, boolean persists) {
        Retry retry = newRetry();
        while (true) {
            try {
                failingOver(retry, same -> {
                    requireNoRefusal(() -> LineStreams.follow(route, feed, persists, retry));
                    return true;
                });
                return;
            } catch (Passing failure) {
                pauseOrThrow(retry, failure, persists);
            }
        }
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

    Retry newRetry() {
        return new Retry(route.patience);
    }

    /** A node that has never answered is more likely a wrong address than a restart. */
    boolean shouldGiveUp(Retry retry, Passing failure) {
        return retry.isOver() || (!route.everAnswered && !failure.delivered);
    }

    Fields tryOnce(Request request, Retry retry) throws Passing {
        Duration limit = route.patience.limit();
        return failingOver(
                retry,
                same -> tryOnce(
                        request, limit.compareTo(Route.SILENCE) < 0 ? limit.plusMillis(1) : Route.SILENCE, retry));
    }

    private Fields tryOnce(Request request, Duration patience, Retry retry) throws Passing {
        return parse(send(request.path(), request.bytes(), false, patience, retry, remnants));
    }

    private byte[] send(
            String path, byte @Nullable [] body, boolean packed, Duration patience, Retry retry, Remnants kept)
            throws Passing {
        Exchange exchange = new Exchange(route, path, body);
        String scope = body == null ? path : path + " " + Exchange.nameOf(body);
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
        T run() throws IOException, Passing;
    }

    /** Gives the body of a response whose status is 200. */
    private byte[] accepted(Talk<Exchange.Answer> talk) throws Passing {
        Exchange.Answer answer = run(talk);
        if (answer.status() != HttpURLConnection.HTTP_OK) {
            throw refusal(answer);
        }
        route.everAnswered = true;
        return answer.body();
    }

    private void requireNoRefusal(Talk<Optional<Exchange.Answer>> talk) throws Passing {
        Optional<Exchange.Answer> refused = run(talk);
        if (refused.isPresent()) {
            throw refusal(refused.get());
        }
    }

    private <T> T run(Talk<T> talk) throws Passing {
        try {
            return talk.run();
        } catch (IOException e) {
            throw route.lost(e, true);
        }
    }

    private WaybillException refusal(Exchange.Answer answer) throws Passing {
        try {
            Fields refusal = Fields.parse(answer.body(), 0, answer.body().length);
            route.everAnswered |= refusal.has("kind");
            return refusal(refusal, false);
        } catch (IOException | WaybillException foreign) {
            if (route.everAnswered || answer.status() >= HttpURLConnection.HTTP_INTERNAL_ERROR) {
                throw new Passing(servers.current() + " answered " + answer.status(), true);
            }
            return new WaybillException(
                    WaybillException.UNREACHABLE,
                    servers.current() + " answered " + answer.status() + ", and not as a Waybill node would",
                    null);
        }
    }

    static WaybillException refusal(Fields refusal, boolean delivered) throws Passing {
        if (isPassing(refusal)) {
            throw new Passing(reasonOf(refusal), delivered);
        }
        return new WaybillException(refusal.text("error"), refusal.text("message"), null);
    }

    /** Keeps a name that says more than that the call may be repeated, such as DiskFull. */
    static String reasonOf(Fields refusal) {
        String error = refusal.text("error");
        return (error.equals("Unavailable") || error.equals(WaybillException.OUTCOME_UNKNOWN) ? "" : error + ": ")
                + refusal.text("message");
    }

    static boolean isPassing(Fields refusal) {
        return "UNAVAILABLE".equals(refusal.get("kind"));
    }

    private void pauseOrThrow(Retry retry, Passing failure, boolean persists) {
        if (shouldGiveUp(retry, failure) && !(persists && route.everAnswered)) {
            throw new WaybillException(WaybillException.UNREACHABLE, String.valueOf(failure.getMessage()), null);
        }
        retry.pause();
    }

    private Fields parse(byte[] body) throws Passing {
        return run(() -> Fields.parse(body, 0, body.length));
    }

    @Override
    public void close() {
        route.background.shutdownNow();
    }
}
