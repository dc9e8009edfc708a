package io.waybill.eventlog.chunks;

import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** An input stream whose bytes a subclass produces piece by piece, each when the reader reaches it. */
public abstract class PiecewiseInputStream extends InputStream {
    private ByteBuffer piece = ByteBuffer.allocate(0);

    /** Returns the next piece, or null at the end, however often it is called. */
    protected abstract byte @Nullable [] nextPiece();

    @Override
    public int read() {
        return fill() ? Byte.toUnsignedInt(piece.get()) : -1;
    }

    @Override
    public int read(byte[] target, int offset, int length) {
        if (length > 0 && !fill()) {
            return -1;
        }
        int count = Math.min(length, piece.remaining());
        piece.get(target, offset, count);
        return count;
    }

    private boolean fill() {
        while (!piece.hasRemaining()) {
            byte[] next = nextPiece();
            if (next == null) {
                return false;
            }
            piece = ByteBuffer.wrap(next);
        }
        return true;
    }
}
