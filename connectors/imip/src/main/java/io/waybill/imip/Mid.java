package io.waybill.imip;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.internal.TlsTrust;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.hub.protocol.ImipCodec;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** A mid is a program's IMIP connection, over which it asks for objects and serves them. Any number of threads may use it. */
public final class Mid implements AutoCloseable {
    /** No hub or mux accepts a larger body, whatever its settings. */
    private static final int MAX_BODY_BYTES = 64 << 20;
    /** This is a little more than the longest timeout, by which a mux or a hub has answered. */
    private static final long TIMEOUT_SECONDS = 35;

    /** Answers requests, on several threads if the mid has several slots. An exception becomes an error message. */
    public interface Handler {
        ObjectResponse handle(ObjectRequest request) throws IOException;
    }

    private record OpenRequest(long deadline, CompletableFuture<ImipPacket> reply) {}

    private final SocketChannel channel;
    private final ReadableByteChannel from;
    private final @Nullable OutputStream encrypted;
    private final Handler handler;
    private final ExecutorService threads = Executors.newCachedThreadPool(Threads.named("mid"));

    private final Map<String, OpenRequest> open = new ConcurrentHashMap<>();
    private final AtomicLong refs = new AtomicLong();
    private volatile long bodyMovedAt = System.nanoTime();
    private final CompletableFuture<Void> closed = new CompletableFuture<>();

    private Mid(java.net.SocketAddress address, @Nullable SSLContext tls, ImipPacket hello, Handler handler)
            throws IOException {
        this.handler = handler;
        channel = SocketChannel.open(address);
        if (address instanceof InetSocketAddress) {
            channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
        }
        if (tls != null && address instanceof InetSocketAddress hub) {
            try {
                Socket secure = TlsTrust.secure(tls.getSocketFactory(), channel.socket(), hub.getHostString());
                from = Channels.newChannel(secure.getInputStream());
                encrypted = new BufferedOutputStream(secure.getOutputStream());
            } catch (IOException e) {
                channel.close();
                throw e;
            }
        } else {
            from = channel;
            encrypted = null;
        }
        threads.execute(this::read);
        giveUpOnOverdue();
        try {
            Futures.await(ask(hello.with(ImipPeer.PROGRESS, "yes")
                    .with("time", Instant.now().getEpochSecond())));
        } catch (RuntimeException refused) {
            close();
            throw refused;
        }
    }

    /** Connects to a mux, the machine's local IMIP daemon, only to ask. */
    public static Mid asking(Path socket) throws IOException {
        return serving(socket, 0, Mid::serveNothing);
    }

    /** Connects straight to a hub, only to ask. */
    public static Mid asking(InetSocketAddress hub) throws IOException {
        return asking(hub, null);
    }

    /** Connects straight to a hub, with TLS unless the context is null. The context needs a certificate that the hub trusts. */
    public static Mid asking(InetSocketAddress hub, @Nullable SSLContext tls) throws IOException {
        return new Mid(hub, tls, ImipPacket.of("hello_mux", "deployment", "none", "serves", "no"), Mid::serveNothing);
    }

    /** Connects to a mux, which then sends the handler up to {@code slots} requests at once. Such a mid can ask too. */
    public static Mid serving(Path socket, int slots, Handler handler) throws IOException {
        return new Mid(UnixDomainSocketAddress.of(socket), null, ImipPacket.of("hello_mid", "slots", slots), handler);
    }

    /** Throws {@link ImipException} on an error. */
    public ObjectResponse get(ObjectRequest request) {
        return Futures.await(getAsync(request));
    }

    /** Blocks while the other end does not read. The future completes on the connection's thread, which must not be blocked. */
    public CompletableFuture<ObjectResponse> getAsync(ObjectRequest request) {
        return ask(request.packet).thenApply(ObjectResponse::new);
    }

    /** Returns when every connected cache has dropped the objects that the key matches. */
    public void clean(String key) {
        Futures.await(ask(ImipPacket.of("cache_clean", "key", ImipPacket.encode(key))));
    }

    /** Completes when the connection has ended, for whatever reason. */
    public CompletableFuture<Void> whenClosed() {
        return closed.copy();
    }

    @Override
    public void close() throws IOException {
        channel.close();
        threads.shutdown();
    }

    private static ObjectResponse serveNothing(ObjectRequest request) throws IOException {
        throw new IOException("this mid only asks");
    }

    private CompletableFuture<ImipPacket> ask(ImipPacket packet) {
        String ref = Long.toString(refs.getAndIncrement());
        CompletableFuture<ImipPacket> reply = new CompletableFuture<>();
        open.put(ref, new OpenRequest(System.nanoTime() + TimeUnit.SECONDS.toNanos(TIMEOUT_SECONDS), reply));
        if (!write(packet.withRefs(ImipPacket.NO_REF, ref))) {
            reply.complete(lost());
        }
        return reply.thenApply(answer -> {
            open.remove(ref);
            if (answer.is("error") || answer.is("busy")) {
                throw new ImipException(
                        answer.is("busy") ? ImipError.OVERLOADED.packet("every server is busy") : answer);
            }
            return answer;
        });
    }

    /** Fails the overdue requests once a second, since a timer for each call would cost as much as the call. */
    private void giveUpOnOverdue() {
        for (OpenRequest asked : open.values()) {
            // An answer may stand behind another that is crossing a slow line.
            if (System.nanoTime() - asked.deadline() > 0
                    && System.nanoTime() - bodyMovedAt > ImipPeer.MAX_ANSWER_STALL.toNanos()) {
                asked.reply().complete(ImipError.TIMEOUT.packet("no answer came in time"));
            }
        }
        if (!closed.isDone()) {
            Futures.delay(Duration.ofSeconds(1)).thenRunAsync(this::giveUpOnOverdue, threads);
        }
    }

    private synchronized boolean write(ImipPacket packet) {
        ByteBuffer[] parts = {ByteBuffer.wrap(ImipCodec.header(packet)), ByteBuffer.wrap(packet.body())};
        // A channel closes, for all its users, if a thread that has been interrupted writes to it.
        boolean interrupted = Thread.interrupted();
        try {
            while (parts[0].hasRemaining() || parts[1].hasRemaining()) {
                write(parts);
            }
            return true;
        } catch (IOException gone) {
            return false;
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private void read() {
        ImipCodec codec = new ImipCodec(MAX_BODY_BYTES);
        ByteBuffer input = ByteBuffer.allocate(64 * 1024);
        ImipPacket end = lost();
        try (channel) {
            while (from.read(input.clear()) >= 0) {
                for (ImipPacket packet = codec.next(input.flip()); packet != null; packet = codec.next(input)) {
                    take(packet);
                }
                if (codec.bufferedBytes() > 0) {
                    bodyMovedAt = System.nanoTime();
                }
            }
        } catch (ImipCodec.BrokenStreamException broken) {
            end = broken.error;
        } catch (IOException | RejectedExecutionException gone) {
            end = lost();
        }
        for (OpenRequest asked : open.values()) {
            asked.reply().complete(end);
        }
        closed.complete(null);
    }

    private void take(ImipPacket packet) {
        OpenRequest asked = open.get(packet.yourRef());
        if (asked != null && packet.is(ImipPeer.PROGRESS)) {
            extend(packet.yourRef());
        } else if (asked != null) {
            asked.reply().complete(packet);
        } else if (packet.is("request")) {
            threads.execute(() -> write(handle(packet).withRefs(packet.myRef(), ImipPacket.NO_REF)));
        }
    }

    private void extend(String ref) {
        open.computeIfPresent(
                ref,
                (same, asked) ->
                        new OpenRequest(System.nanoTime() + TimeUnit.SECONDS.toNanos(TIMEOUT_SECONDS), asked.reply()));
    }

    private ImipPacket handle(ImipPacket request) {
        try {
            return handler.handle(new ObjectRequest(request)).packet;
        } catch (IOException | RuntimeException e) {
            return ImipError.HANDLER_FAILED.packet(ImipPacket.encode(
                    requireNonNullElse(e.getMessage(), e.toString()).replaceAll("\\R", " ")));
        }
    }

    private static ImipPacket lost() {
        return ImipError.CONNECTION_LOST.packet("the connection closed before the answer came");
    }

    private void write(ByteBuffer[] parts) throws IOException {
        if (encrypted == null) {
            channel.write(parts);
            return;
        }
        for (ByteBuffer part : parts) {
            encrypted.write(part.array(), part.arrayOffset() + part.position(), part.remaining());
            part.position(part.limit());
        }
        encrypted.flush();
    }
}
