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
public final class Sender {
    /** Bytes, or what fetches them when their turn has come. */
    private record Piece(Supplier<CompletableFuture<ByteBuf>> bytes, CompletableFuture<Void> written) {}

    private final Line line;
    private final Executor thread;
    private final Consumer<Throwable> onFailure;
    private final Deque<Piece> pieces = new ArrayDeque<>(2);

    /** The last piece, while it still takes more. */
    private @Nullable ByteBuf open;

    private CompletableFuture<Void> last = CompletableFuture.completedFuture(null);
    private boolean writing;
    private boolean inBody;
    private boolean closed;

    /** @param onFailure hears that a body could not be fetched */
    public Sender(Line line, Executor thread, Consumer<Throwable> onFailure) {
        this.line = line;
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

    /** For a piece of the body of the packet that was sent last. */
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

    /** Writes what is at hand, and then the farewell, unless that would land in the middle of a body. */
    public void close(@Nullable ByteBuf farewell) {
        closed = true;
        if (!inBody) {
            pieces.forEach(piece -> line.write(piece.bytes().get().join()));
            Optional.ofNullable(farewell).ifPresent(line::write);
        }
        pieces.clear();
        line.close();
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
                        : line.write(bytes).handle((done, failure) -> null))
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
