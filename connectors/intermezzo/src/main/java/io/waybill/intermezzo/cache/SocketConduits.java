package io.waybill.intermezzo.cache;

import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.eventlog.base.ThreadTimers;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.intermezzo.wire.ConduitTransport;
import io.waybill.intermezzo.wire.PacketConnection;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.util.Arrays;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Runs the {@link Conduit} of a cache's connection over a blocking socket. */
final class SocketConduits {
    static final Executor THREADS = Executors.newCachedThreadPool(Threads.named("intermezzo"));

    private static final Timers TIMERS = new ThreadTimers("conduit");
    private static final int READ_BYTES = 128 * 1024;

    private SocketConduits() {}

    static ConduitTransport newTransport(Runnable onSlowProgress) {
        return new ConduitTransport(TIMERS, onSlowProgress);
    }

    static void runConduit(
            Socket socket,
            ConduitTransport transport,
            PacketConnection connection,
            PartialMessageStore partials,
            long rate) {
        // One thread writes, so that a socket which has blocked holds up no timer.
        ExecutorService writer = Executors.newSingleThreadExecutor(Threads.named("intermezzo-write"));
        Conduit.Socket output = new Conduit.Socket() {
            @Override
            public void write(byte[] bytes) {
                writer.execute(() -> {
                    try {
                        socket.getOutputStream().write(bytes);
                    } catch (IOException e) {
                        connection.close(String.valueOf(e.getMessage()));
                    }
                });
            }

            @Override
            public void close() {
                runAsync(() -> {}, writer)
                        .completeOnTimeout(null, 1, TimeUnit.SECONDS)
                        .thenRunAsync(() -> closeQuietly(socket), THREADS);
                writer.shutdown();
            }
        };
        Conduit conduit = supplyAsync(
                        () -> {
                            Conduit opened = new Conduit(
                                    TIMERS,
                                    output,
                                    ConduitTransport.settings(true, partials, "node"),
                                    TrafficLimits.atRate(rate),
                                    transport);
                            transport.join(opened, connection);
                            return opened;
                        },
                        TIMERS)
                .join();
        THREADS.execute(() -> {
            String why = listen(socket, bytes -> TIMERS.execute(() -> conduit.received(bytes)));
            TIMERS.execute(() -> conduit.end(why));
        });
    }

    static void closeQuietly(Socket socket) {
        try {
            socket.close();
        } catch (IOException broken) {
            // The socket is closed either way.
        }
    }

    /** Reads until the socket ends, and returns the reason. */
    private static String listen(Socket socket, Consumer<byte[]> reader) {
        byte[] buffer = new byte[READ_BYTES];
        try {
            InputStream input = socket.getInputStream();
            for (int count = input.read(buffer); count >= 0; count = input.read(buffer)) {
                reader.accept(Arrays.copyOf(buffer, count));
            }
            return "the node closed the connection";
        } catch (IOException e) {
            return String.valueOf(e.getMessage());
        }
    }
}
