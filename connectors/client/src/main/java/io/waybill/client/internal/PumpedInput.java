package io.waybill.client.internal;

import java.io.IOException;
import java.io.InputStream;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Reads a stream on another thread, so that the reader can change how long it waits, and can be interrupted. */
final class PumpedInput extends InputStream {
    private static final int PIECE_BYTES = 64 * 1024;

    /** An empty one is the end, and a failure if it has one. */
    private record Piece(ByteBuffer bytes, @Nullable IOException failure) {}

    private final BlockingQueue<Piece> pieces = new ArrayBlockingQueue<>(4);
    private final Future<?> pump;
    private Piece piece = new Piece(ByteBuffer.allocate(0), null);
    private boolean ended;
    private Duration patience = Route.SILENCE;

    /** The other thread runs the last step, once the source has ended or its read has returned after {@link #close}. */
    PumpedInput(InputStream source, ExecutorService threads, Runnable last) {
        pump = threads.submit(() -> {
            byte[] buffer = new byte[PIECE_BYTES];
            try {
                for (int count = source.read(buffer); count >= 0; count = source.read(buffer)) {
                    if (count > 0) {
                        pieces.put(new Piece(ByteBuffer.wrap(Arrays.copyOf(buffer, count)), null));
                    }
                }
                pieces.put(new Piece(ByteBuffer.allocate(0), null));
            } catch (IOException e) {
                pieces.put(new Piece(ByteBuffer.allocate(0), e));
            } finally {
                last.run();
            }
            return null;
        });
    }

    void setPatience(Duration patience) {
        this.patience = patience;
    }

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] target, int offset, int length) throws IOException {
        if (!ended && !piece.bytes().hasRemaining()) {
            piece = take();
            ended = !piece.bytes().hasRemaining();
            patience = Route.SILENCE;
        }
        if (piece.failure() != null) {
            throw piece.failure();
        }
        int count = Math.min(length, piece.bytes().remaining());
        piece.bytes().get(target, offset, count);
        return ended ? -1 : count;
    }

    @Override
    public void close() {
        pump.cancel(true);
    }

    private Piece take() throws IOException {
        try {
            Piece next = pieces.poll(patience.toNanos(), TimeUnit.NANOSECONDS);
            if (next == null) {
                throw new SocketTimeoutException("nothing came for " + patience.toSeconds() + " s");
            }
            return next;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("interrupted");
        }
    }
}
