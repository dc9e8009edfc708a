package io.waybill.eventlog.net;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.SocketAddress;
import io.waybill.eventlog.base.Endpoint;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** {@link EventLoop#hangUp} reaches under Vert.x and Netty. These fail if an upgrade breaks that, or makes it needless. */
class EventLoopTest {
    private static final int MORE_THAN_THE_KERNEL_HOLDS = 48 << 20;

    private final Vertx vertx = EventLoop.newVertx(1);
    private final EventLoop loop = new EventLoop(vertx);

    @AfterEach
    void close() {
        vertx.close().await();
    }

    /** Dials a server that writes much and then ends the connection in that way. */
    private Socket dial(Consumer<NetSocket> ending, CompletableFuture<Void> closed) throws IOException {
        NetServer server = vertx.createNetServer().connectHandler(socket -> {
            socket.closeHandler(closed::complete).write(Buffer.buffer(new byte[MORE_THAN_THE_KERNEL_HOLDS]));
            ending.accept(socket);
        });
        loop.listen(server, SocketAddress.inetSocketAddress(0, Endpoint.LOOPBACK));
        return new Socket(InetAddress.getLoopbackAddress(), server.actualPort());
    }

    @Test
    void aPeerThatDoesNotReadIsHungUpOnWhereAPlainCloseWaits() throws IOException {
        CompletableFuture<Void> closed = new CompletableFuture<>();
        CompletableFuture<Void> hungUp = new CompletableFuture<>();
        try (Socket plain = dial(NetSocket::close, closed);
                Socket deaf = dial(EventLoop::hangUp, hungUp)) {
            assertThat(hungUp).succeedsWithin(Duration.ofSeconds(30));
            assertThat(closed)
                    .as("a plain close, without which hangUp is needless")
                    .isNotDone();
            assertThat(deaf.getInputStream().transferTo(OutputStream.nullOutputStream()))
                    .isLessThan(MORE_THAN_THE_KERNEL_HOLDS);
            assertThat(plain.getInputStream().transferTo(OutputStream.nullOutputStream()))
                    .isEqualTo(MORE_THAN_THE_KERNEL_HOLDS);
        }
    }

    @Test
    void aPeerThatReadsGetsAllThatWasWritten() throws IOException {
        try (Socket reader = dial(EventLoop::hangUp, new CompletableFuture<>())) {
            assertThat(reader.getInputStream().transferTo(OutputStream.nullOutputStream()))
                    .isEqualTo(MORE_THAN_THE_KERNEL_HOLDS);
        }
    }
}
