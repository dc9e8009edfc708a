package io.waybill.intermezzo.wire;

import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** An InterMezzo packet. On the wire it has the payload's length (4 bytes), a type (1), two tokens (4 each) and the payload. */
record InterMezzoPacket(Type type, int clientToken, int serverToken, ByteBuffer payload) {
    static final int HEADER_BYTES = 13;
    static final int MAX_PAYLOAD_BYTES = 64 * 1024;

    /** The codes are 1 to 6, in this order. */
    enum Type {
        REQ,
        REP,
        MSG,
        START,
        DAT,
        EOD
    }

    private static final List<Type> TYPES = List.of(Type.values());

    /** Decodes a packet that has come as a conduit message, and so may be as large as one. */
    static InterMezzoPacket decode(byte[] message) {
        ByteBuffer bytes = ByteBuffer.wrap(message);
        if (message.length < HEADER_BYTES
                || bytes.getInt(0) != message.length - HEADER_BYTES
                || message[4] < 1
                || message[4] > TYPES.size()) {
            throw new MalformedException("a message is not one packet");
        }
        return new InterMezzoPacket(
                TYPES.get(message[4] - 1),
                bytes.getInt(5),
                bytes.getInt(9),
                ByteBuffer.wrap(Arrays.copyOfRange(message, HEADER_BYTES, message.length)));
    }

    byte[] encode() {
        return ByteBuffer.allocate(HEADER_BYTES + payload.remaining())
                .putInt(payload.remaining())
                .put((byte) (TYPES.indexOf(type) + 1))
                .putInt(clientToken)
                .putInt(serverToken)
                .put(payload.duplicate())
                .array();
    }

    /** Puts packets together from bytes as they come. It checks a header before it allocates anything. */
    static final class Assembler {
        private final ByteBuffer header = ByteBuffer.allocate(HEADER_BYTES);
        private @Nullable ByteBuffer payload;

        void feed(ByteBuffer bytes, Consumer<InterMezzoPacket> packets) {
            while (fill(header, bytes)) {
                ByteBuffer body = payload != null ? payload : ByteBuffer.allocate(checkedLength());
                payload = body;
                if (!fill(body, bytes)) {
                    return;
                }
                InterMezzoPacket whole = new InterMezzoPacket(
                        TYPES.get(header.get(4) - 1), header.getInt(5), header.getInt(9), body.flip());
                header.clear();
                payload = null;
                packets.accept(whole);
            }
        }

        private int checkedLength() {
            int length = header.getInt(0);
            if (length < 0 || length > MAX_PAYLOAD_BYTES || header.get(4) < 1 || header.get(4) > TYPES.size()) {
                throw new MalformedException(
                        "a packet has a type from 1 to 6 and up to %d bytes, not type %d and %d bytes"
                                .formatted(MAX_PAYLOAD_BYTES, header.get(4), length));
            }
            return length;
        }

        private static boolean fill(ByteBuffer target, ByteBuffer source) {
            int count = Math.min(target.remaining(), source.remaining());
            target.put(source.slice(source.position(), count));
            source.position(source.position() + count);
            return !target.hasRemaining();
        }
    }
}
