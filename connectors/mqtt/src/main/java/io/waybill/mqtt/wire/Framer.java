package io.waybill.mqtt.wire;

import io.netty.handler.codec.mqtt.MqttMessageType;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Cuts a connection's bytes into packets. Its memory follows the bytes that have come, not the length that a header announces. */
public final class Framer {
    /** A packet is read beyond this size only as the allowance has room for it. */
    private static final int SMALL_BYTES = 16 * 1024;

    private static final int MAX_HEADER_BYTES = 5;

    /** Enough for a CONNECT with the largest will and password. */
    private static final int MAX_CONTROL_BYTES = 256 * 1024;

    /** What is kept of a PUBLISH that is too large: enough for the longest topic and a packet id. */
    private static final int HEAD_BYTES = 2 + 0xFFFF + 2;

    /**
     * One packet. Release it once it has been dealt with.
     *
     * @param cut whether it is only the start of a PUBLISH that was too large
     */
    @SuppressWarnings("ArrayRecordComponent")
    public record Frame(byte[] bytes, boolean cut, Allowance.@Nullable Share share) {
        public void release() {
            if (share != null) {
                share.release();
            }
        }
    }

    private final Deque<ByteBuffer> input = new ArrayDeque<>(2);
    private final Allowance allowance;
    private final int maxPublishBytes;
    private final Runnable onRoom;
    private final ByteBuffer header = ByteBuffer.allocate(MAX_HEADER_BYTES);
    private boolean first = true;
    private boolean cuts;

    /** That of the packet in hand, or zero while its header is not complete. */
    private int size;

    /** How many bytes behind that are to be passed over. */
    private int surplus;

    private boolean cut;
    private Allowance.@Nullable Share share;

    /** How large the packet's buffer may be, once the latest claim has been granted. */
    private int claimed;

    private CompletableFuture<Void> room = CompletableFuture.completedFuture(null);
    private ByteBuffer packet = ByteBuffer.allocate(0);

    /** @param onRoom runs when a large packet can be read on */
    public Framer(Allowance allowance, int maxPublishBytes, Runnable onRoom) {
        this.allowance = allowance;
        this.maxPublishBytes = maxPublishBytes;
        this.onRoom = onRoom;
    }

    /** From now on it gives the start of a PUBLISH that is too large, and does not refuse it by its header. */
    public void cutLargeMessages() {
        cuts = true;
    }

    public void add(byte[] bytes) {
        input.add(ByteBuffer.wrap(bytes));
    }

    /** The next whole packet, or null. */
    public @Nullable Frame next() {
        while (!input.isEmpty() && !waitsForRoom()) {
            ByteBuffer bytes = input.element();
            if (size == 0 && bytes.hasRemaining()) {
                readHeader(bytes.get());
            }
            if (size > 0) {
                fill(bytes);
            }
            if (!bytes.hasRemaining()) {
                input.remove();
            }
            if (size > 0 && packet.position() == size && surplus == 0) {
                Frame whole = new Frame(packet.array(), cut, share);
                first = false;
                reset();
                return whole;
            }
        }
        return null;
    }

    public boolean waitsForRoom() {
        return !room.isDone();
    }

    /** Whether it holds memory for half a packet that other connections are waiting for. */
    public boolean isInTheWay() {
        return share != null && !waitsForRoom() && allowance.isContended();
    }

    public void close() {
        if (share != null) {
            share.release();
        }
        reset();
        input.clear();
    }

    private void reset() {
        share = null;
        room = CompletableFuture.completedFuture(null);
        packet = ByteBuffer.allocate(0);
        size = 0;
        cut = false;
        header.clear();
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
        boolean publish = type == MqttMessageType.PUBLISH.value();
        int limit = publish ? maxPublishBytes : MAX_CONTROL_BYTES;
        cut = header.position() + length > limit;
        if (cut && !(publish && cuts)) {
            throw Reason.PACKET_TOO_LARGE.because(
                    "the packet has %d bytes, and the limit is %d", header.position() + length, limit);
        }
        if (cut) {
            surplus = length - HEAD_BYTES;
            length = HEAD_BYTES;
            PacketCodec.writeLength(length, header.position(1)::put);
        }
        size = header.position() + length;
        claimed = SMALL_BYTES;
        packet = ByteBuffer.allocate(header.position()).put(header.flip());
    }

    private void fill(ByteBuffer bytes) {
        int count = Math.min(size - packet.position(), bytes.remaining());
        if (count > packet.remaining() && !grow(packet.position() + count)) {
            return;
        }
        packet.put(bytes.slice(bytes.position(), count));
        int passed = Math.min(surplus, bytes.remaining() - count);
        surplus -= passed;
        bytes.position(bytes.position() + count + passed);
    }

    /** Returns false if it has to wait for room. */
    private boolean grow(int needed) {
        int capacity = Math.min(size, Math.max(needed, 2 * packet.capacity()));
        if (capacity > claimed) {
            share = share != null ? share : allowance.open();
            room = share.grow(capacity - claimed);
            claimed = capacity;
            if (waitsForRoom()) {
                room.thenRun(onRoom);
                return false;
            }
        }
        packet = ByteBuffer.allocate(capacity).put(packet.flip());
        return true;
    }
}
