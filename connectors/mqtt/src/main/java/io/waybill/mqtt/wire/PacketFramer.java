package io.waybill.mqtt.wire;

import io.netty.handler.codec.mqtt.MqttMessageType;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Splits a connection's bytes into packets. Its memory grows with the bytes received, not with the length in a header. */
public final class PacketFramer {
    /** A packet is read beyond this size only as the shared memory pool has room for it. */
    private static final int SMALL_BYTES = 16 * 1024;

    private static final int MAX_HEADER_BYTES = 5;

    /** This size is enough for a CONNECT with the largest will and password. */
    private static final int MAX_CONTROL_BYTES = 256 * 1024;

    /** This much is kept of a PUBLISH that is too large: enough for the longest topic and a packet id. */
    private static final int HEAD_BYTES = 2 + 0xFFFF + 2;

    /**
     * A frame holds the bytes of one packet. Release it once the packet has been handled.
     *
     * @param truncated whether the bytes are only the start of a PUBLISH that was too large
     */
    @SuppressWarnings("ArrayRecordComponent")
    public record Frame(byte[] bytes, boolean truncated, PacketMemoryPool.@Nullable Reservation reservation) {
        public void release() {
            if (reservation != null) {
                reservation.release();
            }
        }
    }

    private final Deque<ByteBuffer> input = new ArrayDeque<>(2);
    private final PacketMemoryPool memoryPool;
    private final int maxPublishBytes;
    private final Runnable onRoom;
    private final ByteBuffer header = ByteBuffer.allocate(MAX_HEADER_BYTES);
    private boolean first = true;
    private boolean truncates;

    /** The size of the current packet, or zero while its header is incomplete. */
    private int size;

    /** How many bytes of a truncated packet remain to be skipped. */
    private int surplus;

    private boolean truncated;
    private PacketMemoryPool.@Nullable Reservation reservation;

    /** How large the packet's buffer may be, once the latest claim has been granted. */
    private int claimed;

    private CompletableFuture<Void> memoryGranted = CompletableFuture.completedFuture(null);
    private ByteBuffer packet = ByteBuffer.allocate(0);

    /** @param onRoom runs when a large packet can be read on */
    public PacketFramer(PacketMemoryPool memoryPool, int maxPublishBytes, Runnable onRoom) {
        this.memoryPool = memoryPool;
        this.maxPublishBytes = maxPublishBytes;
        this.onRoom = onRoom;
    }

    /** From now on, returns the start of a PUBLISH that is too large, instead of refusing it by its header. */
    public void truncateLargeMessages() {
        truncates = true;
    }

    public void add(byte[] bytes) {
        input.add(ByteBuffer.wrap(bytes));
    }

    /** Returns the next whole packet, or null if there is none yet. */
    public @Nullable Frame next() {
        while (!input.isEmpty() && !waitsForMemory()) {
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
                Frame whole = new Frame(packet.array(), truncated, reservation);
                first = false;
                reset();
                return whole;
            }
        }
        return null;
    }

    public boolean waitsForMemory() {
        return !memoryGranted.isDone();
    }

    /** Whether an incomplete packet holds memory that other connections are waiting for. */
    public boolean blocksOthers() {
        return reservation != null && !waitsForMemory() && memoryPool.isContended();
    }

    public void close() {
        if (reservation != null) {
            reservation.release();
        }
        reset();
        input.clear();
    }

    private void reset() {
        reservation = null;
        memoryGranted = CompletableFuture.completedFuture(null);
        packet = ByteBuffer.allocate(0);
        size = 0;
        truncated = false;
        header.clear();
    }

    private void readHeader(byte next) {
        int type = header.put(next).get(0) >> 4 & 0xF;
        if (first && type != MqttMessageType.CONNECT.value()) {
            throw ReasonCode.PROTOCOL_ERROR.because("the first packet must be CONNECT");
        }
        if (header.position() == 1 || next < 0) {
            if (!header.hasRemaining()) {
                throw ReasonCode.MALFORMED_PACKET.because("a packet's length has more than four bytes");
            }
            return;
        }
        int length = 0;
        for (int place = header.position() - 1; place > 0; place--) {
            length = length << 7 | (header.get(place) & 0x7F);
        }
        boolean publish = type == MqttMessageType.PUBLISH.value();
        int limit = publish ? maxPublishBytes : MAX_CONTROL_BYTES;
        truncated = header.position() + length > limit;
        if (truncated && !(publish && truncates)) {
            throw ReasonCode.PACKET_TOO_LARGE.because(
                    "the packet has %d bytes, and the limit is %d", header.position() + length, limit);
        }
        if (truncated) {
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

    /** Enlarges the packet's buffer. Returns false if that has to wait for memory. */
    private boolean grow(int needed) {
        int capacity = Math.min(size, Math.max(needed, 2 * packet.capacity()));
        if (capacity > claimed) {
            reservation = reservation != null ? reservation : memoryPool.open();
            memoryGranted = reservation.grow(capacity - claimed);
            claimed = capacity;
            if (waitsForMemory()) {
                memoryGranted.thenRun(onRoom);
                return false;
            }
        }
        packet = ByteBuffer.allocate(capacity).put(packet.flip());
        return true;
    }
}
