package io.waybill.intermezzo.cache;

import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.eventlog.base.ThreadTimers;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Remnants;
import io.waybill.eventlog.line.Terms;
import io.waybill.eventlog.line.Throttle;
import io.waybill.intermezzo.wire.ConduitLine;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/** A cache's end of a connection, on a socket that blocks. */
final class SocketLines {
    static final Executor THREADS = Executors.newCachedThreadPool(Threads.named("intermezzo"));

    private static final Timers TIMERS = new ThreadTimers("conduit");
    private static final int READ_BYTES = 128 * 1024;

    private SocketLines() {}

    static ConduitLine newConduitLine(Runnable onCrawl) {
        return new ConduitLine(TIMERS, onCrawl);
    }

    static void runConduit(Socket socket, ConduitLine line, Connection connection, Remnants remnants, long rate) {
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
                        .thenRunAsync(() -> hangUp(socket), THREADS);
                writer.shutdown();
            }
        };
        Conduit conduit = supplyAsync(
                        () -> {
                            Conduit opened = new Conduit(
                                    TIMERS,
                                    output,
                                    ConduitLine.settings(true, remnants, "node"),
                                    Terms.atRate(rate),
                                    line);
                            line.join(opened, connection);
                            return opened;
                        },
                        TIMERS)
                .join();
        THREADS.execute(() -> {
            String why = listen(socket, (buffer, count) -> {
                byte[] bytes = Arrays.copyOf(buffer, count);
                TIMERS.execute(() -> conduit.received(bytes));
            });
            TIMERS.execute(() -> conduit.end(why));
        });
    }

    /** For a node of release 1. */
    static Connection openPlain(Socket socket, Connection.Handler handler, long rate) {
        Throttle throttle = new Throttle(System::nanoTime);
        throttle.setRate(rate);
        Connection connection =
                new Connection(new PlainLine(socket, throttle), true, handler, THREADS, System::nanoTime);
        THREADS.execute(() -> connection.close(listen(socket, (buffer, count) -> {
            for (int at = 0, piece; at < count; at += piece) {
                piece = throttle.piece(count - at);
                throttle.pass(piece);
                connection.received(ByteBuffer.wrap(buffer, at, piece));
            }
        })));
        connection.closed().thenRun(TIMERS.every(Duration.ofSeconds(1), () -> THREADS.execute(connection::tick)));
        return connection;
    }

    static void hangUp(Socket socket) {
        try {
            socket.close();
        } catch (IOException broken) {
            // It is closed either way.
        }
    }

    private interface Reader {
        void take(byte[] buffer, int count) throws IOException;
    }

    /** Returns why there is no more. */
    private static String listen(Socket socket, Reader reader) {
        byte[] buffer = new byte[READ_BYTES];
        try {
            InputStream input = socket.getInputStream();
            for (int count = input.read(buffer); count >= 0; count = input.read(buffer)) {
                reader.take(buffer, count);
            }
            return "the node closed the connection";
        } catch (IOException e) {
            return String.valueOf(e.getMessage());
        }
    }

    private static final class PlainLine implements Connection.Line {
        private final Socket socket;
        private final Throttle throttle;

        /** Fair, so that a ping gets in between two packets of bulk data. */
        private final Lock writing = new ReentrantLock(true);

        PlainLine(Socket socket, Throttle throttle) {
            this.socket = socket;
            this.throttle = throttle;
        }

        @Override
        public void send(byte[] packet) throws IOException {
            writing.lock();
            try {
                for (int at = 0, piece; at < packet.length; at += piece) {
                    piece = throttle.piece(packet.length - at);
                    throttle.pass(piece);
                    socket.getOutputStream().write(packet, at, piece);
                }
            } finally {
                writing.unlock();
            }
        }

        @Override
        public void close() {
            hangUp(socket);
        }
    }
}
