package io.waybill.client.internal;

import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.Socket;
import java.net.URI;
import java.net.UnknownHostException;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.function.Supplier;
import javax.net.ssl.SSLSocketFactory;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpHeaders;
import org.apache.hc.core5.http.config.Http1Config;
import org.apache.hc.core5.http.impl.io.DefaultBHttpClientConnection;
import org.apache.hc.core5.http.impl.io.HttpRequestExecutor;
import org.apache.hc.core5.http.protocol.HttpCoreContext;
import org.apache.hc.core5.http.protocol.RequestContent;

/**
 * Holds one connection to a node, on which Apache HttpCore speaks HTTP/1.1. That library blocks on the caller's thread,
 * loads quickly, and repeats no request by itself.
 */
final class HttpSocket {
    private static final int CONNECT_MILLIS = 5000;
    private static final HttpRequestExecutor EXECUTOR = new HttpRequestExecutor();

    /** A NAT may have forgotten a connection that has been idle for longer, and the next call would wait in vain. */
    private static final long MAX_IDLE = Duration.ofSeconds(5).toNanos();

    /** Checking whether the node has closed a connection takes a millisecond, which is too long between busy calls. */
    private static final long UNCHECKED_IDLE = Duration.ofMillis(100).toNanos();

    final URI server;

    private final Socket tcp;
    private final DefaultBHttpClientConnection http = new DefaultBHttpClientConnection(Http1Config.DEFAULT);
    private boolean keepAlive;
    private long idleSince;

    /** Connects. An {@code interruptible} connection closes when a thread that waits on it is interrupted. */
    HttpSocket(URI server, Supplier<SSLSocketFactory> trust, boolean interruptible) throws IOException {
        this.server = server;
        boolean tls = server.getScheme().equals("https");
        String host = server.getHost().replaceAll("[\\[\\]]", "");
        InetSocketAddress address =
                new InetSocketAddress(host, server.getPort() >= 0 ? server.getPort() : tls ? 443 : 80);
        Proxy proxy = ProxySelector.getDefault().select(server).get(0);
        if (address.isUnresolved() && proxy.type() == Proxy.Type.DIRECT) {
            throw new UnknownHostException(host);
        }
        tcp = interruptible && proxy.type() == Proxy.Type.DIRECT
                ? SocketChannel.open().socket()
                : new Socket(proxy);
        try {
            tcp.setTcpNoDelay(true);
            tcp.connect(address, CONNECT_MILLIS);
            http.bind(tls ? TlsTrust.secure(trust.get(), tcp, host) : tcp);
        } catch (IOException e) {
            close();
            throw e;
        }
    }

    /** Sends a request, and returns once the head of the response has come. */
    ClassicHttpResponse send(ClassicHttpRequest request) throws IOException {
        try {
            HttpCoreContext context = HttpCoreContext.create();
            request.setPath(server.getRawPath() + request.getPath());
            request.setHeader(
                    HttpHeaders.HOST, server.getHost() + (server.getPort() < 0 ? "" : ":" + server.getPort()));
            RequestContent.INSTANCE.process(request, request.getEntity(), context);
            ClassicHttpResponse response = EXECUTOR.execute(request, http, context);
            HttpEntity body = response.getEntity();
            // A node always marks where a body ends. Without that, a cut could not be told from the end.
            if (body == null || (body.getContentLength() < 0 && !body.isChunked())) {
                throw new EOFException("the response was cut short");
            }
            keepAlive = EXECUTOR.keepAlive(request, response, http, context);
            return response;
        } catch (HttpException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    /** Limits how long each later read waits. Zero waits for ever. */
    void setTimeout(Duration timeout) throws IOException {
        tcp.setSoTimeout((int) timeout.toMillis());
    }

    /** Call this when a response has been read to its end. Returns whether the node will take another request here. */
    boolean markIdle() {
        idleSince = System.nanoTime();
        return keepAlive;
    }

    boolean isReusable() {
        long idle = System.nanoTime() - idleSince;
        try {
            return idle < UNCHECKED_IDLE || (idle < MAX_IDLE && !http.isStale());
        } catch (IOException broken) {
            return false;
        }
    }

    /** Closes the socket at once, from any thread. A blocked read or write fails. */
    void close() {
        try {
            tcp.close();
        } catch (IOException broken) {
            // The socket is closed either way.
        }
    }
}
