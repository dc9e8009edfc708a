package io.waybill.ece.internal;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.client.internal.TlsTrust;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.SocketChannel;
import java.nio.channels.WritableByteChannel;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import javax.net.ssl.SSLSocketFactory;
import org.apache.avro.specific.SpecificRecord;

/** Reads and writes frames on one socket. A thread does the writing, so no caller waits for a peer that does not read. */
final class FrameChannel implements AutoCloseable {
    private static final int CONNECT_MILLIS = 2000;
    private static final long MAX_UNSENT_BYTES = 64 << 20;

    private final SocketChannel channel;
    private final ReadableByteChannel from;
    private final WritableByteChannel to;
    private final ExecutorService writer = Executors.newSingleThreadExecutor(work -> daemon("write", work));
    private final AtomicLong unsent = new AtomicLong();
    private final ByteBuffer input = ByteBuffer.allocate(16 * 1024).limit(0);

    FrameChannel(SocketChannel channel) {
        this(channel, channel, channel);
    }

    /** The plain channel is kept for closing, since closing the TLS socket would wait for the writer. */
    private FrameChannel(SocketChannel channel, ReadableByteChannel from, WritableByteChannel to) {
        this.channel = channel;
        this.from = from;
        this.to = to;
    }

    static FrameChannel to(SocketAddress address, Optional<SSLSocketFactory> tls) throws IOException {
        if (!(address instanceof InetSocketAddress host)) {
            return new FrameChannel(SocketChannel.open(address));
        }
        SocketChannel channel = SocketChannel.open();
        try {
            channel.setOption(StandardSocketOptions.TCP_NODELAY, true)
                    .socket()
                    .connect(
                            host.isUnresolved()
                                    ? new InetSocketAddress(InetAddress.getByName(host.getHostString()), host.getPort())
                                    : host,
                            CONNECT_MILLIS);
            if (tls.isEmpty()) {
                return new FrameChannel(channel);
            }
            Socket secure = TlsTrust.secure(tls.get(), channel.socket(), host.getHostString());
            return new FrameChannel(
                    channel,
                    Channels.newChannel(secure.getInputStream()),
                    Channels.newChannel(secure.getOutputStream()));
        } catch (IOException e) {
            channel.close();
            throw e;
        }
    }

    static Thread daemon(String name, Runnable work) {
        Thread thread = new Thread(work, "waybill-ece-" + name);
        thread.setDaemon(true);
        return thread;
    }

    /** Completes when the frame has been written, or never will be. */
    CompletableFuture<Void> send(SpecificRecord frame) {
        ByteBuffer line = ByteBuffer.wrap(EceFrames.encode(frame));
        if (unsent.addAndGet(line.limit()) > MAX_UNSENT_BYTES) {
            close();
        }
        try {
            return runAsync(() -> write(line), writer);
        } catch (RejectedExecutionException closed) {
            return completedFuture(null);
        }
    }

    /** Blocks for the next frame that this release knows. */
    SpecificRecord read() throws IOException {
        ByteArrayOutputStream line = new ByteArrayOutputStream();
        while (line.size() <= EceFrames.MAX_LINE_BYTES) {
            int start = input.position();
            while (input.hasRemaining() && input.get(input.position()) != '\n') {
                input.get();
            }
            line.write(input.array(), start, input.position() - start);
            if (input.hasRemaining()) {
                input.get();
                Optional<SpecificRecord> frame = decode(line.toByteArray());
                if (frame.isPresent()) {
                    return frame.get();
                }
                line.reset();
            } else if (from.read(input.clear()) < 0) {
                throw new EOFException("the connection was closed");
            } else {
                input.flip();
            }
        }
        throw new IOException("a line is too long");
    }

    /** Returns whether the input buffer has been read to its end. */
    boolean isDrained() {
        return !input.hasRemaining();
    }

    @Override
    public void close() {
        writer.shutdown();
        try {
            channel.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Optional<SpecificRecord> decode(byte[] line) throws IOException {
        try {
            return EceFrames.decode(line);
        } catch (MalformedException e) {
            throw new IOException("the other end does not speak ECE: " + e.getMessage(), e);
        }
    }

    private void write(ByteBuffer line) {
        try {
            while (line.hasRemaining()) {
                to.write(line);
            }
            unsent.addAndGet(-line.limit());
        } catch (IOException gone) {
            // The reader notices the failure too, after it has read whatever the other end sent last.
            writer.shutdown();
        }
    }
}
