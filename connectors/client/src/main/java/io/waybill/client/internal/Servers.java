package io.waybill.client.internal;

import io.waybill.client.WaybillException;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.ResponseCache;
import java.net.URI;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/** The nodes of one site, as a client knows them. It stays with one until that fails, and then takes the next. */
public final class Servers {
    private static final int CONNECT_MILLIS = 5000;

    private final List<String> urls;
    private final List<Boolean> local;
    private final @Nullable String token;
    private final @Nullable SSLSocketFactory trust;
    private final AtomicInteger turn = new AtomicInteger();

    /** Without a file of authorities, it trusts the JDK's. */
    public Servers(List<URI> servers, @Nullable String token, @Nullable Path authorities) {
        if (servers.isEmpty()) {
            throw new IllegalArgumentException("a client needs at least one server");
        }
        urls = servers.stream().map(Servers::check).toList();
        local = servers.stream()
                .map(server -> List.of("localhost", "127.0.0.1", "[::1]").contains(server.getHost()))
                .toList();
        this.token = token == null || token.isBlank() ? null : token.strip();
        if (this.token != null && !this.token.chars().allMatch(c -> c > ' ' && c <= '~')) {
            throw new WaybillException("BadToken", "a token is one word in ASCII", null);
        }
        trust = authorities == null ? null : Trust.in(authorities);
    }

    private static String check(URI server) {
        if (!("http".equals(server.getScheme()) || "https".equals(server.getScheme()))
                || server.getHost() == null
                || server.getPort() > 65_535) {
            throw new IllegalArgumentException("a server is a URL such as http://127.0.0.1:7420, not " + server);
        }
        String url = server.toString();
        return url.endsWith("/") ? url.substring(0, url.length() - 1) : url;
    }

    String current() {
        return urls.get(turn());
    }

    /** Whether the node in use is on this machine by its usual name. */
    boolean isLocal() {
        return local.get(turn());
    }

    int turn() {
        return turn.get();
    }

    /** Of several calls that fail on one node, only the first moves on. */
    void leave(int failed) {
        turn.compareAndSet(failed, (failed + 1) % urls.size());
    }

    /** Fails only if no node takes the connection. */
    HttpURLConnection connect(String path, Duration patience, Consumer<HttpURLConnection> prepare)
            throws Transport.Passing {
        List<String> failures = new ArrayList<>();
        boolean distrusted = false;
        int first = turn();
        for (int tried = 0; tried < urls.size(); tried++) {
            int place = (first + tried) % urls.size();
            try {
                return connect(URI.create(urls.get(place) + path), patience, prepare);
            } catch (IOException e) {
                distrusted |= e instanceof SSLException;
                failures.add(urls.get(place) + " (" + reasonOf(e) + ")");
                leave(place);
            }
        }
        throw new Transport.Passing(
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

    private HttpURLConnection connect(URI url, Duration patience, Consumer<HttpURLConnection> prepare)
            throws IOException {
        HttpURLConnection connection = (HttpURLConnection) url.toURL().openConnection();
        if (trust != null && connection instanceof HttpsURLConnection secure) {
            secure.setSSLSocketFactory(trust);
        }
        connection.setConnectTimeout(CONNECT_MILLIS);
        connection.setReadTimeout((int) patience.toMillis());
        connection.setInstanceFollowRedirects(false);
        // The JDK's own headers would double a small request.
        connection.setUseCaches(ResponseCache.getDefault() == null);
        connection.setRequestProperty("Accept", "*/*");
        connection.setRequestProperty("User-Agent", "waybill");
        prepare.accept(connection);
        if (token != null) {
            connection.setRequestProperty("Authorization", "Bearer " + token);
        }
        connection.connect();
        return connection;
    }
}
