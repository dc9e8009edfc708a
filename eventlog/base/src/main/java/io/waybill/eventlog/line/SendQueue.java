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

/**
 * Queues the outgoing messages of one {@link Conduit} connection, and cuts them into slices. Control and urgent
 * messages are sent first, and normal and bulk ones share what is left by four to one. Within a priority the flows take
 * turns. A flow is a series of messages that keep their order.
 */
final class SendQueue {
    /** The count and size of a priority's partly sent messages are limited, which bounds the receiver's memory. */
    static final int MAX_BEGUN = 16;

    static final int MAX_BEGUN_BYTES = 32 << 20;

    private static final int NORMAL_BYTES_PER_BULK_BYTE = 4;
    private static final double DECAY = 0.9;

    private static final class Message {
        private final int length;
        private final boolean precompressed;
        private final CompletableFuture<Void> dequeued = new CompletableFuture<>();
        private ByteBuffer left;

        Message(byte[] bytes, boolean precompressed) {
            length = bytes.length;
            left = ByteBuffer.wrap(bytes);
            this.precompressed = precompressed;
        }

        boolean isBegun() {
            return left.position() > 0;
        }
    }

    private static final class Queue {
        /** The flows are in the order of their turns. */
        private final Map<Integer, Deque<Message>> flows = new LinkedHashMap<>();

        private int begun;
        private long begunBytes;
    }

    private final Map<SendPriority, Queue> queues = new EnumMap<>(SendPriority.class);

    private final List<CompletableFuture<Void>> written = new ArrayList<>();
    private List<ReceivedRange> peerRanges = List.of();
    private final List<ReceivedRange> unmatchedRanges = new ArrayList<>();
    private @Nullable Deflater deflater;
    private long bytes;

    /** The sizes of recent slices are summed before and after compression. Older slices count for less. */
    private double plain = 1;

    private double compressed = 1;

    /** Counts how many bytes the normal priority is ahead of its share. */
    private long normalLead;

    SendQueue() {
        Stream.of(SendPriority.values()).forEach(priority -> queues.put(priority, new Queue()));
    }

    /** Returns a future that completes when the message has been written, or dropped by {@link #close}. */
    CompletableFuture<Void> add(SendPriority priority, int flow, byte[] content, boolean precompressed) {
        Message message = new Message(content, precompressed);
        queue(priority)
                .flows
                .computeIfAbsent(flow, absent -> new ArrayDeque<>())
                .add(message);
        bytes += content.length;
        return message.dequeued;
    }

    /** Sets the parts of messages that the other end received on an earlier connection. Each can be omitted once. */
    void setPeerRanges(List<ReceivedRange> ranges) {
        peerRanges = ranges;
        unmatchedRanges.addAll(ranges);
    }

    /** Forgets the ranges, since the other end drops its partial messages once the connection is idle. */
    void forgetPeerRanges() {
        unmatchedRanges.clear();
    }

    /** Frees the compressor's quarter of a megabyte. Every slice ends a block, so the other end can go on with a new one's. */
    void releaseCompressor() {
        if (deflater != null) {
            deflater.end();
            deflater = null;
        }
    }

    long bytes() {
        return bytes;
    }

    /** Returns the recent compression ratio, which is at least 1. */
    double compressionRatio() {
        return Math.max(plain / compressed, 1);
    }

    /** Returns the priority to send next, or null if the limits allow none that has a message. */
    @Nullable
    SendPriority next(TrafficLimits limits) {
        for (SendPriority priority : normalLead > 0
                ? List.of(SendPriority.CONTROL, SendPriority.URGENT, SendPriority.BULK, SendPriority.NORMAL)
                : List.of(SendPriority.values())) {
            if (!queue(priority).flows.isEmpty() && limits.allows(priority)) {
                return priority;
            }
        }
        return null;
    }

    /** Writes one slice of a priority that has a message, and returns the frame's length. */
    int write(ByteArrayOutputStream output, SendPriority priority, int sliceBytes, boolean compress) {
        Queue queue = queue(priority);
        int flow = nextFlow(queue, sliceBytes);
        Deque<Message> messages = requireNonNull(queue.flows.remove(flow));
        Message message = messages.element();
        boolean first = !message.isBegun();
        long[] numbers = first ? new long[] {flow, message.length, omitPeerRange(message)} : new long[] {flow};
        ByteBuffer slice = message.left.slice(message.left.position(), Math.min(message.left.remaining(), sliceBytes));
        message.left.position(message.left.position() + slice.remaining());
        boolean last = !message.left.hasRemaining();
        int change = (first ? 1 : 0) - (last ? 1 : 0);
        queue.begun += change;
        queue.begunBytes += (long) change * message.length;
        if (last) {
            bytes -= messages.remove().length;
            written.add(message.dequeued);
        }
        if (!messages.isEmpty()) {
            queue.flows.put(flow, messages);
        }
        int count = slice.remaining();
        boolean deflated = compress && !message.precompressed;
        int size = ConduitFrame.write(
                output,
                ConduitFrame.SLICE
                        | priority.code
                        | (first ? ConduitFrame.FIRST : 0)
                        | (deflated ? ConduitFrame.DEFLATED : 0),
                deflated ? deflate(slice) : slice,
                numbers);
        if (priority != SendPriority.CONTROL) {
            plain = plain * DECAY + count;
            compressed = compressed * DECAY + size;
        }
        long share = priority == SendPriority.NORMAL
                ? size
                : priority == SendPriority.BULK ? (long) -NORMAL_BYTES_PER_BULK_BYTE * size : 0;
        long bound = 2L * NORMAL_BYTES_PER_BULK_BYTE * Math.max(sliceBytes, size);
        normalLead = Math.max(-bound, Math.min(normalLead + share, bound));
        return size;
    }

    void completeWritten() {
        List<CompletableFuture<Void>> completed = List.copyOf(written);
        written.clear();
        completed.forEach(dequeued -> dequeued.complete(null));
    }

    /** Drops all queued messages, and completes their futures. */
    void close() {
        queues.values().forEach(queue -> {
            queue.flows.values().forEach(messages -> messages.forEach(message -> written.add(message.dequeued)));
            queue.flows.clear();
        });
        bytes = 0;
        releaseCompressor();
        completeWritten();
    }

    private int nextFlow(Queue queue, int sliceBytes) {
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

    private int omitPeerRange(Message message) {
        ReceivedRange range = unmatchedRanges.isEmpty()
                ? null
                : ReceivedRange.within(message.left.array(), unmatchedRanges).orElse(null);
        if (range == null) {
            return 0;
        }
        unmatchedRanges.removeIf(range::equals);
        message.left = ByteBuffer.wrap(range.leaveOut(message.left.array()));
        return peerRanges.indexOf(range) + 1;
    }

    /** Uses the fastest level for large slices. They occur on a fast network, where compression would be the bottleneck. */
    private ByteBuffer deflate(ByteBuffer slice) {
        deflater = deflater != null ? deflater : new Deflater(Deflater.DEFAULT_COMPRESSION, true);
        deflater.setLevel(
                slice.remaining() > ConduitFrame.SLICE_BYTES / 2 ? Deflater.BEST_SPEED : Deflater.DEFAULT_COMPRESSION);
        ByteBuffer output = ByteBuffer.allocate(slice.remaining() + 512);
        deflater.setInput(slice);
        // After setLevel, a call of deflate may only switch the level and consume no input, so the call is repeated.
        do {
            deflater.deflate(output, Deflater.SYNC_FLUSH);
        } while (!deflater.needsInput());
        deflater.deflate(output, Deflater.SYNC_FLUSH);
        return output.flip();
    }

    private Queue queue(SendPriority priority) {
        return requireNonNull(queues.get(priority));
    }
}
