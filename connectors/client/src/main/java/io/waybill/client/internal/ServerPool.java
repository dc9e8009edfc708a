package io.waybill.client.internal;

import io.waybill.client.WaybillException;
import io.waybill.client.internal.RetryLoop.RetryableException;
import java.io.IOException;
import java.net.URI;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.BlockingDeque;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSocketFactory;
import org.apache.hc.core5.http.HttpHeaders;
import org.apache.hc.core5.http.HttpRequest;
import org.jspecify.annotations.Nullable;

/** Pools the connections to the nodes of one site. The client stays with one node until that fails, and then takes the next. */
public final class ServerPool {
    private static final int MAX_IDLE = 8;

    private final List<URI> urls;
    private final List<Boolean> local;
    private final @Nullable String token;
    private final @Nullable SSLSocketFactory trust;
    /** Holds the open connections that no call uses, the most recent first. */
    private final BlockingDeque<HttpSocket> idle = new LinkedBlockingDeque<>(MAX_IDLE);

    private final AtomicInteger turn = new AtomicInteger();

    /** Without a file of authorities, the JDK's are trusted. */
    public ServerPool(List<URI> servers, @Nullable String token, @Nullable Path authorities) {
        if (servers.isEmpty()) {
            throw new IllegalArgumentException("a client needs at least one server");
        }
        urls = servers.stream().map(ServerPool::check).toList();
        local = servers.stream()
                .map(server -> List.of("localhost", "127.0.0.1", "[::1]").contains(server.getHost()))
                .toList();
        this.token = token == null || token.isBlank() ? null : token.strip();
        if (this.token != null && !this.token.chars().allMatch(c -> c > ' ' && c <= '~')) {
            throw new WaybillException("BadToken", "a token is one word in ASCII", null);
        }
        trust = authorities == null ? null : TlsTrust.in(authorities);
    }

    private static URI check(URI server) {
        if (!("http".equals(server.getScheme()) || "https".equals(server.getScheme()))
                || server.getHost() == null
                || server.getPort() > 65_535) {
            throw new IllegalArgumentException("a server is a URL such as http://127.0.0.1:7420, not " + server);
        }
        String url = server.toString();
        return url.endsWith("/") ? URI.create(url.substring(0, url.length() - 1)) : server;
    }

    URI current() {
        return urls.get(turn());
    }

    /** Returns whether the node in use is addressed as localhost or by a usual loopback address. */
    boolean isLocal() {
        return local.get(turn());
    }

    int turn() {
        return turn.get();
    }

    /** Moves to the next node. Of several calls that fail on one node, only the first moves on. */
    void leave(int failed) {
        turn.compareAndSet(failed, (failed + 1) % urls.size());
    }

    void authorize(HttpRequest request) {
        if (token != null) {
            request.setHeader(HttpHeaders.AUTHORIZATION, "Bearer " + token);
        }
    }

    SSLSocketFactory trust() {
        return trust != null ? trust : TlsTrust.in(null);
    }

    /** Keeps a connection for a later call. Its response must have been read to the end. */
    void release(HttpSocket socket) {
        if (!(socket.markIdle() && idle.offerFirst(socket))) {
            socket.close();
        }
    }

    void closeIdle() {
        Stream.generate(idle::poll).takeWhile(Objects::nonNull).forEach(HttpSocket::close);
    }

    /** Returns an idle connection to the node in use, or a new one. Fails only if no node accepts a connection. */
    HttpSocket connect(boolean interruptible) throws RetryableException {
        for (HttpSocket socket = interruptible ? null : idle.poll(); socket != null; socket = idle.poll()) {
            if (socket.server.equals(current()) && socket.isReusable()) {
                return socket;
            }
            socket.close();
        }
        List<String> failures = new ArrayList<>();
        boolean distrusted = false;
        int first = turn();
        for (int tried = 0; tried < urls.size(); tried++) {
            int place = (first + tried) % urls.size();
            try {
                return new HttpSocket(urls.get(place), this::trust, interruptible);
            } catch (IOException e) {
                distrusted |= e instanceof SSLException;
                failures.add(urls.get(place) + " (" + reasonOf(e) + ")");
                leave(place);
            }
        }
        throw new RetryableException(
                "cannot connect to " + String.join(" or ", failures)
                        + (distrusted
                                ? "; check that it speaks TLS, that its certificate is for that host, and the CA file (--ca)"
                                : "; check the address, and that the node is up"),
                false);
    }

    private static String reasonOf(IOException failure) {
        String message = String.valueOf(failure.getMessage());
        return failure instanceof UnknownHostException
                ? "unknown host"
                : message.startsWith("PKIX path") ? "its certificate is not trusted" : message;
    }
}
