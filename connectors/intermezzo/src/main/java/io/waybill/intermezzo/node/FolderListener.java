package io.waybill.intermezzo.node;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.access.Gate;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.net.Tls;
import io.waybill.fs.Filesets;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.net.BindException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Brings caches' connections to the folder service. */
public final class FolderListener implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(FolderListener.class);
    private static final Duration SYSID_PATIENCE = Duration.ofSeconds(30);

    private final Loop loop;
    private final Filesets filesets;
    private final Gate gate;
    private final Executor blocking;
    private final Set<Connection> connections = new HashSet<>();

    public FolderListener(Loop loop, Filesets filesets, Gate gate, Executor blocking) {
        this.gate = gate;
        this.loop = loop;
        this.filesets = filesets;
        this.blocking = blocking;
    }

    public void start(Endpoint where, Tls tls) throws BindException {
        loop.listen(
                loop.vertx()
                        .createNetServer(tls.serving(new NetServerOptions().setAcceptBacklog(1024)))
                        .connectHandler(this::accept),
                where);
    }

    @Override
    public void close() {
        loop.stop(() -> List.copyOf(connections).forEach(connection -> connection.close("the node is stopping")));
    }

    private void accept(NetSocket socket) {
        CachePeer peer = new CachePeer(
                filesets,
                gate,
                handler -> new Connection(new SocketLine(socket), false, handler, blocking, loop::nanos));
        Connection connection = peer.connection();
        connections.add(connection);
        Runnable stopTicking = loop.every(Duration.ofSeconds(1), connection::tick);
        Runnable stopWaiting = loop.after(SYSID_PATIENCE, peer::requireAttached);
        connection
                .closed()
                .thenAcceptAsync(
                        why -> {
                            LOG.info("The cache at {} has gone: {}", socket.remoteAddress(), why);
                            connections.remove(connection);
                            stopTicking.run();
                            stopWaiting.run();
                        },
                        loop);
        socket.setWriteQueueMaxSize(1 << 20)
                .handler(bytes -> connection.received(ByteBuffer.wrap(bytes.getBytes())))
                .exceptionHandler(failure -> connection.close(String.valueOf(failure.getMessage())))
                .closeHandler(gone -> connection.close("it closed the connection"));
    }

    private record SocketLine(NetSocket socket) implements Connection.Line {
        @Override
        public void send(byte[] packet) throws IOException {
            CompletableFuture<?> written =
                    socket.write(Buffer.buffer(packet)).toCompletionStage().toCompletableFuture();
            try {
                if (socket.writeQueueFull()) {
                    written.join();
                }
            } catch (CompletionException e) {
                throw new IOException("the connection has closed", e);
            }
        }

        @Override
        public void close() {
            Loop.hangUp(socket);
        }
    }
}
