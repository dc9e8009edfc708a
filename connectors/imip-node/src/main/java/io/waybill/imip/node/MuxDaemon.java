package io.waybill.imip.node;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Vertx;
import io.vertx.core.net.SocketAddress;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.net.UnixSockets;
import io.waybill.eventlog.text.TextReader;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.hub.live.Mux;
import io.waybill.hub.protocol.ImipPeer;
import java.io.IOException;
import java.net.BindException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Runs a mux, which relays between a machine's programs and a hub. The list of hubs is saved in {@code SOCKET.hubs}. */
public final class MuxDaemon implements AutoCloseable {
    private final Vertx vertx;
    private final Path socket;
    private final Path saved;
    private final Consumer<String> notes;
    private final ImipConnections connections;
    private final CompletableFuture<String> connected = new CompletableFuture<>();

    /** Returns when mids can connect. The consumer gets what an operator should know. */
    public MuxDaemon(Mux.Settings settings, Path socket, int maxObjectBytes, Consumer<String> notes)
            throws IOException {
        this(settings, socket, maxObjectBytes, Tls.NONE, notes);
    }

    /** Starts a mux whose hubs use TLS. */
    public MuxDaemon(Mux.Settings settings, Path socket, int maxObjectBytes, Tls tls, Consumer<String> notes)
            throws IOException {
        this.socket = socket;
        this.notes = notes;
        saved = listBeside(socket);
        UnixSockets.clear(socket);
        List<String> hubs = savedHubs(socket);
        vertx = EventLoop.newVertx(1);
        EventLoop loop = new EventLoop(vertx);
        Mux mux = new Mux(settings, hubs, loop, new DaemonHost());
        connections = new ImipConnections(loop, mux, maxObjectBytes, tls, new PartialMessageStore(loop::nanos), notes);
        try {
            loop.listen(connections.newLocalServer(), SocketAddress.domainSocketAddress(socket.toString()));
        } catch (BindException e) {
            vertx.close();
            throw e;
        }
        loop.execute(mux::start);
    }

    public static List<String> savedHubs(Path socket) {
        return Files.exists(listBeside(socket))
                ? TextReader.meaningfulLines(listBeside(socket)).stream()
                        .map(TextReader.Line::text)
                        .toList()
                : List.of();
    }

    private static Path listBeside(Path socket) {
        return socket.resolveSibling(socket.getFileName() + ".hubs");
    }

    public CompletableFuture<String> connected() {
        return connected;
    }

    @Override
    public void close() throws IOException {
        vertx.close().await();
        Files.deleteIfExists(socket);
    }

    private final class DaemonHost implements Mux.Host {
        @Override
        public void dial(String hub, Consumer<@Nullable ImipPeer> then) {
            connections.dial(hub, then);
        }

        @Override
        public void saveHubs(List<String> hubs) {
            vertx.executeBlocking(() -> {
                        FileOperations.replace(saved, (String.join("\n", hubs) + "\n").getBytes(UTF_8));
                        return saved;
                    })
                    .onFailure(failure -> notes.accept("Cannot save the list of hubs: " + failure));
        }

        @Override
        public void onConnected(String hub) {
            if (!connected.complete(hub)) {
                notes.accept("Now on the hub " + hub);
            }
        }

        @Override
        public void onProblem(String problem) {
            notes.accept(problem);
        }
    }
}
