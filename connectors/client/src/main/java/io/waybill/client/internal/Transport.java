package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.client.WaybillException;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.net.URLEncoder;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadFactory;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * HTTP to one node at a time. It uses the JDK's blocking client, which loads in milliseconds and hands no work between threads:
 * that is what keeps a command-line call and a lone caller fast.
 */
public final class Transport implements AutoCloseable {
    /** The node answers or sends a heartbeat well within this. */
    private static final Duration SILENCE = Duration.ofSeconds(25);

    /** A GET if it has no body. */
    public record Request(String path, Json.@Nullable Writer body) {
        public static Request get(String path) {
            return new Request(path, null);
        }

        public static Request post(String path, Json.Writer body) {
            return new Request(path, body);
        }
    }

    /** A stream of lines that can be taken up again where it broke. */
    public interface Feed {
        /** Asks for the lines after those taken so far. */
        Request request();

        void take(Fields line);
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

    private final Servers servers;
    private final Duration timeout;
    private final ExecutorService background = Executors.newCachedThreadPool(daemons("read"));
    private volatile boolean everAnswered;

    public Transport(URI server, @Nullable String token, Duration timeout) {
        this(new Servers(List.of(server), token, null), timeout);
    }

    public Transport(Servers servers, Duration timeout) {
        this.servers = servers;
        this.timeout = timeout;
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
        return call(Request.get(path), SILENCE);
    }

    /** Makes a request that is safe to repeat. A patience of zero waits for ever. */
    public Fields call(Request request, Duration patience) {
        return persist(() -> tryOnce(request, patience));
    }

    /** Posts bytes and returns bytes, for a request that is safe to repeat. */
    public byte[] exchange(String path, byte[] body) {
        return persist(() -> {
            try (InputStream response = send(path, body, SILENCE).getInputStream()) {
                return response.readAllBytes();
            } catch (IOException e) {
                throw lost(e);
            }
        });
    }

    private interface Attempt<T> {
        T make() throws Passing;
    }

    private <T> T persist(Attempt<T> attempt) {
        Retry retry = newRetry();
        while (true) {
            Retry.checkInterrupt();
            try {
                return failingOver(attempt);
            } catch (Passing failure) {
                pauseOrThrow(retry, failure, false);
            }
        }
    }

    /** After a failure, the next attempt goes to the next node. */
    private <T> T failingOver(Attempt<T> attempt) throws Passing {
        int turn = servers.turn();
        try {
            return attempt.make();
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
                failingOver(() -> {
                    streamOnce(feed, retry);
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
        Future<?> running = background.submit(() -> result.completeAsync(read, Runnable::run));
        result.whenComplete((value, failure) -> {
            if (result.isCancelled()) {
                running.cancel(true);
            }
        });
        return result;
    }

    Retry newRetry() {
        return new Retry(timeout);
    }

    /** A node that has never answered is more likely a wrong address than a restart. */
    boolean shouldGiveUp(Retry retry, Passing failure) {
        return retry.isOver() || (!everAnswered && !failure.delivered);
    }

    Fields tryOnce(Request request) throws Passing {
        return failingOver(() -> tryOnce(request, timeout.compareTo(SILENCE) < 0 ? timeout.plusMillis(1) : SILENCE));
    }

    private Fields tryOnce(Request request, Duration patience) throws Passing {
        try (InputStream body = send(request, patience).getInputStream()) {
            return parse(body);
        } catch (IOException e) {
            throw lost(e);
        }
    }

    private void streamOnce(Feed feed, Retry retry) throws Passing {
        HttpURLConnection connection = send(feed.request(), SILENCE);
        boolean ended = false;
        try {
            InputStream body = connection.getInputStream();
            Lines lines = new Lines(body);
            for (Fields line = lines.next(); line != null; line = lines.next()) {
                Retry.checkInterrupt();
                if ("Error".equals(line.get("type"))) {
                    throw refusal(line, true);
                }
                feed.take(line);
                retry.progressed();
            }
            body.close();
            ended = true;
        } catch (IOException e) {
            throw lost(e);
        } finally {
            if (!ended) {
                connection.disconnect();
            }
        }
    }

    /** Returns a connection whose status is 200. */
    private HttpURLConnection send(Request request, Duration patience) throws Passing {
        return send(request.path(), request.body() == null ? null : Json.object(request.body()), patience);
    }

    private HttpURLConnection send(String path, byte @Nullable [] body, Duration patience) throws Passing {
        HttpURLConnection connection = servers.connect(path, body != null, patience);
        try {
            if (body != null) {
                try (OutputStream output = connection.getOutputStream()) {
                    output.write(body);
                }
            }
            int status = connection.getResponseCode();
            // The JDK takes a head that was cut short for a whole one, whose body runs to the end of the connection.
            if (connection.getContentLengthLong() < 0
                    && !"chunked".equalsIgnoreCase(connection.getHeaderField("Transfer-Encoding"))) {
                throw new EOFException("the response was cut short");
            }
            if (status == HttpURLConnection.HTTP_OK) {
                everAnswered = true;
                return connection;
            }
            throw refusal(connection, status);
        } catch (IOException e) {
            throw lost(e);
        }
    }

    private WaybillException refusal(HttpURLConnection connection, int status) throws Passing {
        try (InputStream body = requireNonNullElse(connection.getErrorStream(), InputStream.nullInputStream())) {
            Fields refusal = parse(body);
            everAnswered |= refusal.has("kind");
            return refusal(refusal, false);
        } catch (IOException | WaybillException foreign) {
            if (everAnswered || status >= HttpURLConnection.HTTP_INTERNAL_ERROR) {
                throw new Passing(servers.current() + " answered " + status, true);
            }
            return new WaybillException(
                    WaybillException.UNREACHABLE,
                    servers.current() + " answered " + status + ", and not as a Waybill node would",
                    null);
        }
    }

    private static WaybillException refusal(Fields refusal, boolean delivered) throws Passing {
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
        if (shouldGiveUp(retry, failure) && !(persists && everAnswered)) {
            throw new WaybillException(WaybillException.UNREACHABLE, String.valueOf(failure.getMessage()), null);
        }
        retry.pause();
    }

    private Passing lost(IOException cause) {
        return new Passing(
                "no answer from " + servers.current() + " (" + cause.getMessage() + ")"
                        + (everAnswered
                                        || !servers.current().startsWith("http:")
                                        || cause instanceof SocketTimeoutException
                                ? ""
                                : "; if it speaks TLS, give https://"),
                true);
    }

    private static Fields parse(InputStream body) throws IOException {
        byte[] bytes = body.readAllBytes();
        return Fields.parse(bytes, 0, bytes.length);
    }

    static ThreadFactory daemons(String name) {
        return work -> {
            Thread thread = new Thread(work, "waybill-client-" + name);
            thread.setDaemon(true);
            return thread;
        };
    }

    @Override
    public void close() {
        background.shutdownNow();
    }
}
