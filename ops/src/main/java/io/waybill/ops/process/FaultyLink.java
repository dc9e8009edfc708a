package io.waybill.ops.process;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Threads;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A TCP proxy on loopback that delays, stalls and cuts, as a bad line does. */
public final class FaultyLink implements AutoCloseable {
    private static final int PIECE_BYTES = 64 * 1024;
    /** Bounds what is on the line at once. */
    private static final int PIECES_UNDER_WAY = 1024;

    private record Piece(ByteBuffer bytes, long due) {}

    private final ServerSocket listener;
    private final int target;
    private final ExecutorService threads = Executors.newCachedThreadPool(Threads.named("line"));
    private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
    private final AtomicLong carried = new AtomicLong();
    private final AtomicInteger cuts = new AtomicInteger();
    private volatile Duration delay = Duration.ZERO;
    private volatile LongSupplier lifetime = () -> Long.MAX_VALUE;
    private volatile CompletableFuture<Void> flowing = completedFuture(null);
    private volatile boolean down;

    /** Takes the loopback port to forward to. */
    public FaultyLink(int target) throws IOException {
        this.target = target;
        listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
        threads.submit(this::accept);
    }

    public int port() {
        return listener.getLocalPort();
    }

    /** Bytes so far, both ways. */
    public long carried() {
        return carried.get();
    }

    /** How many connections have reached their lifetime. */
    public int cuts() {
        return cuts.get();
    }

    /** Delays each direction by half of this. */
    public void setRoundTrip(Duration roundTrip) {
        delay = roundTrip.dividedBy(2);
    }

    /** Each new connection is cut once it has carried that many bytes. */
    public void setLifetime(LongSupplier bytes) {
        lifetime = bytes;
    }

    /** While stalled, connections stay open and carry nothing. */
    public void setStalled(boolean stalled) {
        CompletableFuture<Void> before = flowing;
        flowing = stalled ? new CompletableFuture<>() : completedFuture(null);
        before.complete(null);
    }

    /** While down, every connection is closed. */
    public void setDown(boolean down) {
        this.down = down;
        if (down) {
            sockets.forEach(this::drop);
        }
    }

    private Void accept() throws IOException {
        while (true) {
            Socket near = listener.accept();
            Socket far = new Socket();
            sockets.addAll(List.of(near, far));
            try {
                if (down) {
                    throw new IOException("the line is down");
                }
                far.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), target));
                AtomicLong left = new AtomicLong(lifetime.getAsLong());
                pipe(near, far, left);
                pipe(far, near, left);
            } catch (IOException refused) {
                drop(near);
                drop(far);
            }
        }
    }

    private void pipe(Socket from, Socket to, AtomicLong left) throws IOException {
        to.setTcpNoDelay(true);
        BlockingQueue<Piece> line = new ArrayBlockingQueue<>(PIECES_UNDER_WAY);
        Future<?> reader = threads.submit(() -> read(from, line));
        threads.submit(() -> {
            try {
                return write(line, to, left);
            } finally {
                reader.cancel(true);
                drop(from);
                drop(to);
            }
        });
    }

    /** Ends the line with an empty piece. */
    private @Nullable Void read(Socket from, BlockingQueue<Piece> line) throws IOException, InterruptedException {
        byte[] buffer = new byte[PIECE_BYTES];
        try {
            InputStream input = from.getInputStream();
            for (int count = input.read(buffer); count > 0; count = input.read(buffer)) {
                line.put(new Piece(ByteBuffer.wrap(Arrays.copyOf(buffer, count)), System.nanoTime() + delay.toNanos()));
            }
        } finally {
            line.put(new Piece(ByteBuffer.allocate(0), 0));
        }
        return null;
    }

    private @Nullable Void write(BlockingQueue<Piece> line, Socket to, AtomicLong left)
            throws IOException, InterruptedException {
        for (Piece piece = line.take(); piece.bytes().hasRemaining(); piece = line.take()) {
            TimeUnit.NANOSECONDS.sleep(piece.due() - System.nanoTime());
            while (!flowing.isDone()) {
                Futures.await(flowing);
            }
            int size = piece.bytes().remaining();
            long allowed = left.getAndAdd(-size);
            int count = (int) Math.max(0, Math.min(size, allowed));
            to.getOutputStream().write(piece.bytes().array(), piece.bytes().arrayOffset(), count);
            carried.addAndGet(count);
            if (count < size) {
                cuts.addAndGet(allowed >= 0 ? 1 : 0);
                break;
            }
        }
        return null;
    }

    private void drop(Socket socket) {
        sockets.remove(socket);
        try {
            socket.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        setDown(true);
        Threads.stop(threads);
    }
}
