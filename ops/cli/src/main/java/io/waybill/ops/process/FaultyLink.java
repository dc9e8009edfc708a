package io.waybill.ops.process;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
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
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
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

    private static final int BACKLOG = 256;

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
        this(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), target);
    }

    public FaultyLink(InetSocketAddress entrance, int target) throws IOException {
        this.target = target;
        listener = new ServerSocket(entrance.getPort(), BACKLOG, entrance.getAddress());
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
            sockets.add(near);
            // A frozen target stops accepting, and the wait for it must not hold up later connections.
            threads.execute(() -> join(near));
        }
    }

    private void join(Socket near) {
        Socket far = new Socket();
        sockets.add(far);
        try {
            if (down) {
                throw new IOException("the line is down");
            }
            far.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), target));
            near.setTcpNoDelay(true);
            far.setTcpNoDelay(true);
            AtomicLong left = new AtomicLong(lifetime.getAsLong());
            threads.submit(() -> carry(near, far, left));
            threads.submit(() -> carry(far, near, left));
        } catch (IOException | RejectedExecutionException refused) {
            drop(near);
            drop(far);
        }
    }

    /** Until the line is first given a delay, one thread both reads and writes, which halves the thread switches. */
    private @Nullable Void carry(Socket from, Socket to, AtomicLong left) throws IOException, InterruptedException {
        byte[] buffer = new byte[PIECE_BYTES];
        try {
            InputStream input = from.getInputStream();
            for (int count = input.read(buffer); count > 0; count = input.read(buffer)) {
                if (!delay.isZero()) {
                    carryDelayed(pieceOf(buffer, count), from, to, left);
                    break;
                }
                if (!pass(ByteBuffer.wrap(buffer, 0, count), to, left)) {
                    break;
                }
            }
        } finally {
            drop(from);
            drop(to);
        }
        return null;
    }

    private void carryDelayed(Piece first, Socket from, Socket to, AtomicLong left)
            throws IOException, InterruptedException {
        BlockingQueue<Piece> line = new ArrayBlockingQueue<>(PIECES_UNDER_WAY);
        Future<?> reader = threads.submit(() -> read(from, line));
        try {
            for (Piece piece = first; piece.bytes().hasRemaining(); piece = line.take()) {
                TimeUnit.NANOSECONDS.sleep(piece.due() - System.nanoTime());
                if (!pass(piece.bytes(), to, left)) {
                    break;
                }
            }
        } finally {
            reader.cancel(true);
        }
    }

    /** Ends the line with an empty piece. */
    private @Nullable Void read(Socket from, BlockingQueue<Piece> line) throws IOException, InterruptedException {
        byte[] buffer = new byte[PIECE_BYTES];
        try {
            InputStream input = from.getInputStream();
            for (int count = input.read(buffer); count > 0; count = input.read(buffer)) {
                line.put(pieceOf(buffer, count));
            }
        } finally {
            line.put(new Piece(ByteBuffer.allocate(0), 0));
        }
        return null;
    }

    private Piece pieceOf(byte[] buffer, int count) {
        return new Piece(ByteBuffer.wrap(Arrays.copyOf(buffer, count)), System.nanoTime() + delay.toNanos());
    }

    /** False once the connection has reached its lifetime. */
    private boolean pass(ByteBuffer bytes, Socket to, AtomicLong left) throws IOException {
        while (!flowing.isDone()) {
            Futures.await(flowing);
        }
        int size = bytes.remaining();
        long allowed = left.getAndAdd(-size);
        int count = (int) Math.max(0, Math.min(size, allowed));
        to.getOutputStream().write(bytes.array(), bytes.arrayOffset(), count);
        carried.addAndGet(count);
        if (count < size && allowed >= 0) {
            cuts.incrementAndGet();
        }
        return count == size;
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
        setStalled(false);
        Threads.stop(threads);
    }
}
