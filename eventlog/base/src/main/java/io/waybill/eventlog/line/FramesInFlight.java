package io.waybill.eventlog.line;

import java.util.ArrayDeque;
import java.util.Deque;

/** Tracks the frames of a {@link Conduit} until they are acknowledged, and measures the network by each acknowledgement. */
final class FramesInFlight {
    private record Sent(long end, int bytes, BandwidthEstimator.Departure departure, boolean windowFull) {}

    private final BandwidthEstimator bandwidth;
    private final Deque<Sent> frames = new ArrayDeque<>();
    private int bytes;
    private long acknowledged;

    FramesInFlight(BandwidthEstimator bandwidth) {
        this.bandwidth = bandwidth;
    }

    /** Adds a frame of that size, which ends at that offset in the stream of written bytes. */
    void add(long end, int size, boolean windowFull) {
        frames.add(new Sent(end, size, frames.isEmpty() ? bandwidth.depart() : bandwidth.departQueued(), windowFull));
        bytes += size;
    }

    void acknowledge(long moreBytes) {
        acknowledged += moreBytes;
        while (!frames.isEmpty() && frames.element().end() <= acknowledged) {
            Sent oldest = frames.remove();
            bytes -= oldest.bytes();
            bandwidth.arrive(oldest.departure(), oldest.bytes(), oldest.windowFull());
        }
    }

    /** Returns how many bytes may be in flight now. */
    int window() {
        Sent oldest = frames.peek();
        return bandwidth.window() + (oldest == null ? 0 : bandwidth.stallAllowance(oldest.departure(), oldest.bytes()));
    }

    boolean isEmpty() {
        return frames.isEmpty();
    }

    int bytes() {
        return bytes;
    }

    /** Returns the offset in the stream of written bytes up to which everything has arrived. */
    long acknowledged() {
        return acknowledged;
    }
}
