package io.waybill.mqtt.wire;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Writes a connection's packets in order: many small ones at a time, and a large body piece by piece. */
public final class PacketWriter {
    /** A piece is one write, whose bytes are fetched only when the writer reaches it. */
    private record Piece(Supplier<CompletableFuture<ByteBuf>> bytes, CompletableFuture<Void> written) {}

    private final MqttSocket socket;
    private final Executor thread;
    private final Consumer<Throwable> onFailure;
    private final Deque<Piece> pieces = new ArrayDeque<>(2);

    /** The buffer of the last piece, as long as more packets can be appended to it. */
    private @Nullable ByteBuf open;

    private CompletableFuture<Void> last = CompletableFuture.completedFuture(null);
    private boolean writing;
    private boolean inBody;
    private boolean closed;

    /** @param onFailure is called if a body could not be fetched */
    public PacketWriter(MqttSocket socket, Executor thread, Consumer<Throwable> onFailure) {
        this.socket = socket;
        this.thread = thread;
        this.onFailure = onFailure;
    }

    public void send(ByteBuf bytes) {
        if (open == null) {
            ByteBuf fresh = Unpooled.buffer(bytes.readableBytes());
            add(() -> CompletableFuture.completedFuture(fresh));
            open = fresh;
        }
        open.writeBytes(bytes);
    }

    /** Queues a piece of the body of the packet that was sent last. The piece is fetched when the writer reaches it. */
    public void sendLater(Supplier<CompletableFuture<byte[]>> fetch) {
        open = null;
        inBody = true;
        add(() -> fetch.get().thenApplyAsync(Unpooled::wrappedBuffer, thread));
    }

    /** Completes once all that has been sent so far is written. After a close it may never do so. */
    public CompletableFuture<Void> written() {
        return last;
    }

    public boolean isWriting() {
        return writing;
    }

    /** Writes the queued bytes and the last packet, unless a large body is under way, and closes the socket. */
    public void close(@Nullable ByteBuf lastPacket) {
        closed = true;
        if (!inBody) {
            pieces.forEach(piece -> socket.write(piece.bytes().get().join()));
            Optional.ofNullable(lastPacket).ifPresent(socket::write);
        }
        pieces.clear();
        socket.close();
    }

    private void add(Supplier<CompletableFuture<ByteBuf>> bytes) {
        last = new CompletableFuture<>();
        pieces.add(new Piece(bytes, last));
        if (!writing) {
            writing = true;
            thread.execute(this::writeNext);
        }
    }

    private void writeNext() {
        Piece piece = closed ? null : pieces.poll();
        if (piece == null) {
            writing = false;
            inBody = false;
            return;
        }
        open = pieces.isEmpty() ? null : open;
        piece.bytes()
                .get()
                .thenCompose(bytes -> closed
                        ? CompletableFuture.completedFuture(null)
                        : socket.write(bytes).handle((done, failure) -> null))
                .whenCompleteAsync(
                        (done, failure) -> {
                            if (failure != null) {
                                onFailure.accept(failure);
                            }
                            writeNext();
                            piece.written().complete(null);
                        },
                        thread);
    }
}
