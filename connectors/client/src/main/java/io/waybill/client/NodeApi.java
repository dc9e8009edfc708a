package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.internal.CommandPipeline;
import io.waybill.client.internal.HttpTransport;
import io.waybill.eventlog.line.PartialMessageStore;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Calls any path of a node's HTTP API, with the client's token, failover and retries. Use it for whatever the typed
 * calls do not cover. A node describes its paths and commands at {@code /v1/openapi.yaml}. Each call blocks, and throws
 * {@link WaybillException} if it is refused.
 */
public final class NodeApi {
    private record LineFeed(String path, Consumer<Fields> consumer) implements HttpTransport.Feed {
        @Override
        public HttpTransport.Request request() {
            return HttpTransport.Request.get(path);
        }

        @Override
        public void take(Fields line) {
            consumer.accept(line);
        }
    }

    private final HttpTransport transport;
    private final PartialMessageStore partial;

    NodeApi(HttpTransport transport) {
        this(transport, new PartialMessageStore(System::nanoTime));
    }

    private NodeApi(HttpTransport transport, PartialMessageStore partial) {
        this.transport = transport;
        this.partial = partial;
    }

    /** Escapes a name as a segment of a path. Refuses "", "." and "..", which no node accepts as names. */
    public static String segment(String name) {
        if (name.isEmpty() || name.equals(".") || name.equals("..")) {
            throw new WaybillException("BadName", "a name cannot be \"" + name + "\"", null);
        }
        return escape(name);
    }

    public static String escape(String text) {
        return URLEncoder.encode(text, UTF_8).replace("+", "%20");
    }

    /** Returns the address of the node that is in use. */
    public URI server() {
        return transport.server();
    }

    /** Returns whether {@link Waybill.Builder#rate} limits this client. */
    public boolean hasRate() {
        return transport.hasRate();
    }

    /**
     * Has a service decide a command, such as {@code CreateCluster} of {@code cluster}, and returns the answer. The key
     * names what the command is about. The command takes effect once, however often it has to be sent.
     */
    public Fields command(String service, String key, String type, Fields fields) {
        try (CommandPipeline pipeline = new CommandPipeline(transport, service)) {
            return CommandPipeline.await(pipeline.submitAlone(key, null, new CommandPipeline.Command(type, 0, fields)));
        }
    }

    public Fields get(String path) {
        return transport.get(path);
    }

    /** Gets a path whose answer may take that long. Zero waits for ever. */
    public Fields get(String path, Duration timeout) {
        return transport.call(HttpTransport.Request.get(path), timeout);
    }

    /** Posts to a path that is safe to repeat. The answer may take that long, and zero waits for ever. */
    public Fields post(String path, Fields body, Duration timeout) {
        return transport.call(HttpTransport.Request.post(path, body), timeout);
    }

    /** Returns the items under that field of a paged list. Pages are fetched as the stream is consumed. */
    public Stream<Fields> list(String path, String field) {
        return transport.pages(path, field);
    }

    /**
     * Reads a response that has one object on each line. After a lost connection the request is repeated, so lines can
     * come twice. With {@code follow}, it is repeated through any outage.
     */
    public void stream(String path, boolean follow, Consumer<Fields> lines) {
        transport.stream(new LineFeed(path, lines), follow);
    }

    /** Posts JSON to a path that holds its answer back until it has news, and returns that answer. */
    public byte[] poll(String path, byte[] body) {
        return transport.poll(path, body);
    }

    /** Posts bytes to a path that is safe to repeat, and returns bytes. After a lost connection, the transfer is resumed. */
    public byte[] exchange(String path, byte[] body) {
        return transport.exchange(path, body, partial);
    }

    /** Returns a view whose {@link #exchange} keeps partial responses in a folder, where they outlive this process. */
    public NodeApi resumingIn(Path folder) {
        return new NodeApi(transport, new PartialMessageStore(folder, System::nanoTime));
    }

    /** Posts nothing, and copies the response. A failure after its first byte is not repeated. */
    public void download(String path, OutputStream target) throws IOException {
        transport.download(path, target);
    }

    /** Posts a file, and reads a response that has one object on each line. */
    public void upload(String path, Path file, Consumer<Fields> lines) {
        transport.upload(file, new LineFeed(path, lines));
    }

    /** Starts TLS on a socket to another of the node's ports, with this client's authorities, and checks the host's name. */
    public Socket secure(Socket connected, String host) throws IOException {
        return transport.secure(connected, host);
    }
}
