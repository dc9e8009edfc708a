package io.waybill.intermezzo.node;

import static java.util.Objects.requireNonNull;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.line.Remnants;
import io.waybill.eventlog.line.Terms;
import io.waybill.eventlog.net.Conduits;
import io.waybill.eventlog.net.Loop;
import io.waybill.intermezzo.wire.ConduitLine;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** A node's end of one cache's connection: plain packets at first, and a conduit after Sysid if the cache has asked for one. */
final class CacheSocket implements Connection.Line, CachePeer.Carriage {
    private final Loop loop;
    private final NetSocket socket;
    private final Remnants remnants;
    private final AtomicReference<@Nullable String> dueScope = new AtomicReference<>();
    private volatile @Nullable Connection connection;
    private volatile @Nullable ConduitLine conduit;

    CacheSocket(Loop loop, NetSocket socket, Remnants remnants) {
        this.loop = loop;
        this.socket = socket;
        this.remnants = remnants;
    }

    /** Call it on the loop. */
    void serve(Connection served) {
        connection = served;
        socket.setWriteQueueMaxSize(1 << 20)
                .handler(bytes -> served.received(ByteBuffer.wrap(bytes.getBytes())))
                .exceptionHandler(failure -> served.close(String.valueOf(failure.getMessage())))
                .closeHandler(gone -> served.close("it closed the connection"));
    }

    @Override
    public void attached(Optional<String> scope) {
        Connection served = requireNonNull(connection);
        scope.ifPresentOrElse(
                dueScope::set,
                () -> loop.execute(() -> served.closed().thenRun(loop.every(Duration.ofSeconds(1), served::tick))));
    }

    @Override
    public Optional<Duration> turn() {
        return Optional.ofNullable(conduit).flatMap(ConduitLine::turn);
    }

    @Override
    public boolean isConduit() {
        return conduit != null;
    }

    @Override
    public void send(byte[] packet, int flow, boolean packed) throws IOException {
        ConduitLine line = conduit;
        if (line != null) {
            line.send(packet, flow, packed);
        } else {
            send(packet);
        }
    }

    @Override
    public void send(byte[] packet) throws IOException {
        String scope = dueScope.getAndSet(null);
        if (scope != null) {
            // The cache's next bytes may come the moment that it has the reply.
            loop.execute(() -> switchAfter(packet, scope));
            return;
        }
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
        ConduitLine line = conduit;
        if (line != null) {
            line.close();
        } else {
            Loop.hangUp(socket);
        }
    }

    private void switchAfter(byte[] reply, String scope) {
        Connection served = requireNonNull(connection);
        if (!served.closed().isDone()) {
            socket.write(Buffer.buffer(reply));
            ConduitLine line = new ConduitLine(loop, () -> {});
            line.join(
                    Conduits.open(
                            loop, socket, new byte[0], ConduitLine.settings(false, remnants, scope), Terms.FREE, line),
                    served);
            conduit = line;
        }
    }
}
