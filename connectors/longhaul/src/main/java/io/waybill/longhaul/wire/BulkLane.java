package io.waybill.longhaul.wire;

import io.waybill.avro.Chunk;
import io.waybill.avro.link.Slice;
import io.waybill.avro.link.SliceTaken;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.apache.avro.specific.SpecificRecord;

/**
 * Large frames, compressed and cut into slices so that small frames can get between them.
 *
 * <p>What has been written to a socket cannot be overtaken. So the lane keeps only as much under way as the line holds:
 * its window grows while slices are acknowledged about as fast as the fastest was, and shrinks once they start to queue.
 */
final class BulkLane {
    static final int SLICE_BYTES = 32 * 1024;

    private static final int MAX_WINDOW_BYTES = 16 << 20;
    private static final int MAX_QUEUED_BYTES = 128 << 20;
    /** About what a call may lose behind bulk data. */
    private static final long QUEUEING_NANOS = Duration.ofMillis(100).toNanos();
    /** The route can change, so the fastest round trip is measured afresh. */
    private static final long FORGET_NANOS = Duration.ofMinutes(1).toNanos();

    private static final AvroCodec PACKED = new AvroCodec(Chunk.getClassSchema());

    private record Queued(ByteBuffer bytes, CompletableFuture<Void> left) {}

    private record Sent(int bytes, long at) {}

    private final Consumer<SpecificRecord> line;
    private final LongSupplier nanos;
    private final Deque<Queued> queued = new ArrayDeque<>();
    private final Deque<Sent> underWay = new ArrayDeque<>();
    private final ByteArrayOutputStream arriving = new ByteArrayOutputStream();
    private long queuedBytes;
    private int underWayBytes;
    private int window = 2 * SLICE_BYTES;
    private long fastest = Long.MAX_VALUE;
    private long fastestAt;

    BulkLane(Consumer<SpecificRecord> line, LongSupplier nanos) {
        this.line = line;
        this.nanos = nanos;
    }

    /** Whether more is queued than the limits on requests can explain. */
    boolean isFull() {
        return queuedBytes > MAX_QUEUED_BYTES;
    }

    /** Completes when the frame's last slice has left. */
    CompletableFuture<Void> offer(byte[] frame) {
        Queued packed = new Queued(ByteBuffer.wrap(PACKED.encode(Chunks.pack(frame))), new CompletableFuture<>());
        queued.add(packed);
        queuedBytes += packed.bytes().remaining();
        pump();
        return packed.left();
    }

    /** Gives the frame that this slice completes. */
    Optional<byte[]> take(Slice slice) {
        if (arriving.size() + slice.getData().remaining() > Wire.MAX_FRAME_BYTES) {
            throw new MalformedException("it sent a frame over the limit of " + Wire.MAX_FRAME_BYTES + " bytes");
        }
        arriving.writeBytes(AvroModel.bytesOf(slice.getData()));
        line.accept(new SliceTaken());
        if (!slice.getLast()) {
            return Optional.empty();
        }
        Chunk packed = (Chunk) PACKED.decodeUntrusted(arriving.toByteArray(), 0);
        arriving.reset();
        return Optional.of(Chunks.unpack(packed, Wire.MAX_FRAME_BYTES)
                .orElseThrow(
                        () -> new MalformedException("it sent a frame that is damaged, or too large once unpacked")));
    }

    void onTaken() {
        Sent oldest = underWay.poll();
        if (oldest == null) {
            throw new MalformedException("it acknowledged a slice that was not sent");
        }
        underWayBytes -= oldest.bytes();
        long now = nanos.getAsLong();
        long trip = now - oldest.at();
        // Only a slice that had the line nearly to itself shows that the line has become slower.
        if (trip <= fastest || (now - fastestAt > FORGET_NANOS && window == SLICE_BYTES)) {
            fastest = trip;
            fastestAt = now;
        }
        if (trip - fastest > QUEUEING_NANOS) {
            window = Math.max(SLICE_BYTES, window - oldest.bytes() / 2);
        } else if (!queued.isEmpty()) {
            window = Math.min(MAX_WINDOW_BYTES, window + oldest.bytes());
        }
        pump();
    }

    private void pump() {
        while (!queued.isEmpty() && underWayBytes < window) {
            Queued next = queued.element();
            ByteBuffer frame = next.bytes();
            int size = Math.min(SLICE_BYTES, frame.remaining());
            ByteBuffer data = frame.slice(frame.position(), size);
            boolean last = !frame.position(frame.position() + size).hasRemaining();
            if (last) {
                queued.remove();
            }
            queuedBytes -= size;
            underWayBytes += size;
            underWay.add(new Sent(size, nanos.getAsLong()));
            line.accept(new Slice(data, last));
            if (last) {
                next.left().complete(null);
            }
        }
    }
}
