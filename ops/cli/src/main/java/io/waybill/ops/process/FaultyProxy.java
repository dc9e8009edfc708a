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
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A TCP proxy on loopback that stalls and cuts connections, as a bad line does. */
public final class FaultyProxy implements AutoCloseable {
    private static final int PIECE_BYTES = 64 * 1024;
    private static final int BACKLOG = 256;

    private final ServerSocket listener;
    private final int target;
    private final ExecutorService threads = Executors.newCachedThreadPool(Threads.named("line"));
    private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
    private final AtomicLong carried = new AtomicLong();
    private final AtomicInteger cuts = new AtomicInteger();
    private volatile LongSupplier lifetime = () -> Long.MAX_VALUE;
    private volatile CompletableFuture<Void> flowing = completedFuture(null);
    private volatile boolean down;

    /** Takes the loopback port to forward to. */
    public FaultyProxy(int target) throws IOException {
        this(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), target);
    }

    public FaultyProxy(InetSocketAddress entrance, int target) throws IOException {
        this.target = target;
        listener = new ServerSocket(entrance.getPort(), BACKLOG, entrance.getAddress());
        threads.submit(this::accept);
    }

    public int port() {
        return listener.getLocalPort();
    }

    /** Returns the bytes carried so far, in both directions. */
    public long carried() {
        return carried.get();
    }

    /** How many connections have reached their lifetime. */
    public int cuts() {
        return cuts.get();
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

    private @Nullable Void carry(Socket from, Socket to, AtomicLong left) throws IOException {
        byte[] buffer = new byte[PIECE_BYTES];
        try {
            InputStream input = from.getInputStream();
            for (int count = input.read(buffer); count > 0; count = input.read(buffer)) {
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

    /** Forwards the bytes, and returns false once the connection has reached its lifetime. */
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
