package io.waybill.eventlog.net;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.TrafficLimits;
import java.util.concurrent.atomic.AtomicReference;

/** Runs a {@link Conduit} on a Vert.x socket. */
public final class EventLoopConduits {
    private EventLoopConduits() {}

    /**
     * Takes over the socket, and the bytes read {@code early} after the greeting. The listener is not called before the
     * return.
     */
    public static Conduit open(
            EventLoop loop,
            NetSocket socket,
            byte[] early,
            Conduit.Settings settings,
            TrafficLimits limits,
            Conduit.Listener listener) {
        Conduit conduit = new Conduit(
                loop,
                new Conduit.Socket() {
                    @Override
                    public void write(byte[] bytes) {
                        socket.write(Buffer.buffer(bytes));
                    }

                    @Override
                    public void close() {
                        EventLoop.hangUp(socket);
                    }
                },
                settings,
                limits,
                listener);
        AtomicReference<byte[]> unread = new AtomicReference<>(early);
        Runnable catchUp = () -> conduit.received(unread.getAndSet(new byte[0]));
        loop.execute(catchUp);
        socket.handler(bytes -> {
                    catchUp.run();
                    conduit.received(bytes.getBytes());
                })
                .exceptionHandler(failure -> loop.execute(
                        () -> conduit.end(String.valueOf(Futures.rootOf(failure).getMessage()))))
                .closeHandler(gone -> loop.execute(() -> conduit.end("the other side closed the connection")))
                .resume();
        return conduit;
    }
}
