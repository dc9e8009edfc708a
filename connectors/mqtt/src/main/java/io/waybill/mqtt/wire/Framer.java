package io.waybill.mqtt.wire;

import io.netty.handler.codec.mqtt.MqttMessageType;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Cuts a connection's bytes into packets. It refuses one that is too large by its header, before it holds any of it. */
public final class Framer {
    /** A larger packet is read only once the allowance has room for it. */
    private static final int SMALL_BYTES = 16 * 1024;

    private static final int MAX_HEADER_BYTES = 5;

    /** Enough for a CONNECT with the largest will and password. */
    private static final int MAX_CONTROL_BYTES = 256 * 1024;

    private final Deque<ByteBuffer> input = new ArrayDeque<>(2);
    private final Allowance allowance;
    private final int maxPublishBytes;
    private final Runnable onRoom;
    private final ByteBuffer header = ByteBuffer.allocate(MAX_HEADER_BYTES);
    private boolean first = true;

    /** That of the packet in hand, or zero while its header is not complete. */
    private int size;

    private @Nullable CompletableFuture<Void> room;
    private @Nullable ByteBuffer packet;

    /** @param onRoom runs when a large packet can be read on */
    public Framer(Allowance allowance, int maxPublishBytes, Runnable onRoom) {
        this.allowance = allowance;
        this.maxPublishBytes = maxPublishBytes;
        this.onRoom = onRoom;
    }

    public void add(byte[] bytes) {
        input.add(ByteBuffer.wrap(bytes));
    }

    /** The next whole packet, or null. {@linkplain #release Release} it once it has been dealt with. */
    public byte @Nullable [] next() {
        while (!input.isEmpty() && !waitsForRoom()) {
            ByteBuffer bytes = input.element();
            if (size == 0 && bytes.hasRemaining()) {
                readHeader(bytes.get());
            }
            byte[] whole = size == 0 || waitsForRoom() ? null : fill(bytes);
            if (!bytes.hasRemaining()) {
                input.remove();
            }
            if (whole != null) {
                return whole;
            }
        }
        return null;
    }

    public boolean waitsForRoom() {
        return room != null && !room.isDone();
    }

    /** Takes the size of a packet that {@link #next} gave. */
    public void release(int packetBytes) {
        if (packetBytes > SMALL_BYTES) {
            allowance.release(packetBytes);
        }
    }

    public void close() {
        if (room != null) {
            allowance.release(room.cancel(false) ? 0 : size);
        }
        room = null;
        packet = null;
        input.clear();
    }

    private void readHeader(byte next) {
        int type = header.put(next).get(0) >> 4 & 0xF;
        if (first && type != MqttMessageType.CONNECT.value()) {
            throw Reason.PROTOCOL_ERROR.because("the first packet must be CONNECT");
        }
        if (header.position() == 1 || next < 0) {
            if (!header.hasRemaining()) {
                throw Reason.MALFORMED_PACKET.because("a packet's length has more than four bytes");
            }
            return;
        }
        int length = 0;
        for (int place = header.position() - 1; place > 0; place--) {
            length = length << 7 | (header.get(place) & 0x7F);
        }
        int limit = type == MqttMessageType.PUBLISH.value() ? maxPublishBytes : MAX_CONTROL_BYTES;
        if (header.position() + length > limit) {
            throw Reason.PACKET_TOO_LARGE.because(
                    "the packet has %d bytes, and the limit is %d", header.position() + length, limit);
        }
        size = header.position() + length;
        if (size > SMALL_BYTES) {
            room = allowance.claim(size);
            room.thenRun(onRoom);
        }
    }

    private byte @Nullable [] fill(ByteBuffer bytes) {
        ByteBuffer filled = packet != null ? packet : ByteBuffer.allocate(size).put(header.flip());
        int count = Math.min(filled.remaining(), bytes.remaining());
        filled.put(bytes.slice(bytes.position(), count));
        bytes.position(bytes.position() + count);
        if (filled.hasRemaining()) {
            packet = filled;
            return null;
        }
        packet = null;
        room = null;
        size = 0;
        first = false;
        header.clear();
        return filled.array();
    }
}
