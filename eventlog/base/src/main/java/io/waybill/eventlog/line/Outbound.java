package io.waybill.eventlog.line;

import static java.util.Objects.requireNonNull;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import java.util.zip.Deflater;
import org.jspecify.annotations.Nullable;

/** The messages that wait for a line. Lanes go by priority, a lane's flows take turns, and a flow keeps its order. */
final class Outbound {
    /** How many messages of one lane may be begun and not ended, and the size at which no more are. That bounds what the receiver holds. */
    static final int MAX_BEGUN = 16;

    static final int MAX_BEGUN_BYTES = 32 << 20;

    private static final int NORMAL_SHARE = 4;
    private static final double FADING = 0.9;

    private static final class Message {
        private final int length;
        private final boolean packed;
        private final CompletableFuture<Void> sent = new CompletableFuture<>();
        private ByteBuffer left;

        Message(byte[] bytes, boolean packed) {
            length = bytes.length;
            left = ByteBuffer.wrap(bytes);
            this.packed = packed;
        }

        boolean isBegun() {
            return left.position() > 0;
        }
    }

    private static final class Queue {
        /** In the order of their turns. */
        private final Map<Integer, Deque<Message>> flows = new LinkedHashMap<>();

        private int begun;
        private long begunBytes;
    }

    private final Map<Lane, Queue> queues = new EnumMap<>(Lane.class);

    private final List<CompletableFuture<Void>> written = new ArrayList<>();
    private List<Kept> offered = List.of();
    private final List<Kept> unused = new ArrayList<>();
    private @Nullable Deflater deflater;
    private long bytes;

    /** What recent slices had before compression and after. Older ones count for less. */
    private double plain = 1;

    private double shrunk = 1;

    /** How far the normal lane is ahead of its share. */
    private long lead;

    Outbound() {
        Stream.of(Lane.values()).forEach(lane -> queues.put(lane, new Queue()));
    }

    CompletableFuture<Void> add(Lane lane, int flow, byte[] content, boolean packed) {
        Message message = new Message(content, packed);
        queue(lane).flows.computeIfAbsent(flow, absent -> new ArrayDeque<>()).add(message);
        bytes += content.length;
        return message.sent;
    }

    void setOffers(List<Kept> offers) {
        offered = offers;
        unused.addAll(offers);
    }

    /** The other end drops them once the line is idle. */
    void forgetOffers() {
        unused.clear();
    }

    long bytes() {
        return bytes;
    }

    /** How many bytes of messages a byte on the line has carried of late. */
    double gain() {
        return Math.max(plain / shrunk, 1);
    }

    /** Whose turn it is, if any lane that the terms let through has something. */
    @Nullable
    Lane next(Terms terms) {
        for (Lane lane :
                lead > 0 ? List.of(Lane.CONTROL, Lane.URGENT, Lane.BULK, Lane.NORMAL) : List.of(Lane.values())) {
            if (!queue(lane).flows.isEmpty() && terms.lets(lane)) {
                return lane;
            }
        }
        return null;
    }

    /** Writes one slice of a lane that has something, and returns the frame's length. */
    int write(ByteArrayOutputStream output, Lane lane, int sliceBytes, boolean compress) {
        Queue queue = queue(lane);
        int flow = turnIn(queue, sliceBytes);
        Deque<Message> messages = requireNonNull(queue.flows.remove(flow));
        Message message = messages.element();
        boolean first = !message.isBegun();
        long[] numbers = first ? new long[] {flow, message.length, leaveOutKept(message)} : new long[] {flow};
        ByteBuffer slice = message.left.slice(message.left.position(), Math.min(message.left.remaining(), sliceBytes));
        message.left.position(message.left.position() + slice.remaining());
        boolean last = !message.left.hasRemaining();
        int change = (first ? 1 : 0) - (last ? 1 : 0);
        queue.begun += change;
        queue.begunBytes += (long) change * message.length;
        if (last) {
            bytes -= messages.remove().length;
            written.add(message.sent);
        }
        if (!messages.isEmpty()) {
            queue.flows.put(flow, messages);
        }
        int count = slice.remaining();
        boolean deflated = compress && !message.packed;
        int size = Frame.write(
                output,
                Frame.SLICE | lane.code | (first ? Frame.FIRST : 0) | (deflated ? Frame.DEFLATED : 0),
                deflated ? deflate(slice) : slice,
                numbers);
        if (lane != Lane.CONTROL) {
            plain = plain * FADING + count;
            shrunk = shrunk * FADING + size;
        }
        long share = lane == Lane.NORMAL ? size : lane == Lane.BULK ? (long) -NORMAL_SHARE * size : 0;
        long bound = 2L * NORMAL_SHARE * Math.max(sliceBytes, size);
        lead = Math.max(-bound, Math.min(lead + share, bound));
        return size;
    }

    /** Tells those whose messages have been written to their ends. */
    void tellSenders() {
        List<CompletableFuture<Void>> told = List.copyOf(written);
        written.clear();
        told.forEach(sent -> sent.complete(null));
    }

    /** Nobody is left waiting. */
    void close() {
        queues.values().forEach(queue -> {
            queue.flows.values().forEach(messages -> messages.forEach(message -> written.add(message.sent)));
            queue.flows.clear();
        });
        bytes = 0;
        if (deflater != null) {
            deflater.end();
        }
        tellSenders();
    }

    private int turnIn(Queue queue, int sliceBytes) {
        for (Map.Entry<Integer, Deque<Message>> flow : queue.flows.entrySet()) {
            Message head = flow.getValue().element();
            if (head.isBegun()
                    || head.length <= sliceBytes
                    || (queue.begun < MAX_BEGUN && queue.begunBytes < MAX_BEGUN_BYTES)) {
                return flow.getKey();
            }
        }
        throw new IllegalStateException("a message that has been begun can always go on");
    }

    private int leaveOutKept(Message message) {
        Kept kept = unused.isEmpty()
                ? null
                : Kept.within(message.left.array(), unused).orElse(null);
        if (kept == null) {
            return 0;
        }
        unused.removeIf(kept::equals);
        message.left = ByteBuffer.wrap(kept.leaveOut(message.left.array()));
        return offered.indexOf(kept) + 1;
    }

    /** A line that takes large slices is quick, and hard compression would hold it up. */
    private ByteBuffer deflate(ByteBuffer slice) {
        deflater = deflater != null ? deflater : new Deflater(Deflater.DEFAULT_COMPRESSION, true);
        deflater.setLevel(
                slice.remaining() > Frame.SLICE_BYTES / 2 ? Deflater.BEST_SPEED : Deflater.DEFAULT_COMPRESSION);
        ByteBuffer output = ByteBuffer.allocate(slice.remaining() + 512);
        deflater.setInput(slice);
        // After a change of level, the first call may only apply that.
        do {
            deflater.deflate(output, Deflater.SYNC_FLUSH);
        } while (!deflater.needsInput());
        deflater.deflate(output, Deflater.SYNC_FLUSH);
        return output.flip();
    }

    private Queue queue(Lane lane) {
        return requireNonNull(queues.get(lane));
    }
}
