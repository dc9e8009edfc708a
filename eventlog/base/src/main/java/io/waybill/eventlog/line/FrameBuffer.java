package io.waybill.eventlog.line;

import java.net.ProtocolException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Collects the bytes that a {@link Conduit} receives until they make whole frames. */
final class FrameBuffer {
    /** Leaves room for the rest of a frame, which may arrive in many small pieces. */
    private static final int SPARE_BYTES = 8192;

    private ByteBuffer input = ByteBuffer.allocate(0);

    void add(byte[] bytes) {
        int end = input.limit();
        if (!input.hasRemaining()) {
            input = ByteBuffer.wrap(bytes);
        } else if (input.capacity() - end < bytes.length) {
            input = ByteBuffer.allocate(input.remaining() + bytes.length + SPARE_BYTES)
                    .put(input)
                    .put(bytes)
                    .flip();
        } else {
            input.limit(end + bytes.length).put(end, bytes);
        }
    }

    @Nullable
    ConduitFrame next() throws ProtocolException {
        return ConduitFrame.read(input);
    }

    boolean hasPartialFrame() {
        return input.hasRemaining();
    }
}
