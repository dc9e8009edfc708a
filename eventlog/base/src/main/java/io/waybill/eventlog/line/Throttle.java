package io.waybill.eventlog.line;

import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/** Limits the combined rate of a connection's two directions, including TCP and TLS headers. The class is thread-safe. */
public final class Throttle {
    private static final int PACKET_BYTES = 1448;

    /** Estimates the headers of a packet, plus most of those of an acknowledgement. */
    private static final int TCP_BYTES = 110;

    private static final int TLS_BYTES = 22;

    /** Using only this share of the rate leaves room for a piece that straddles the end of a ten-second interval. */
    private static final double SHARE = 0.97;

    /** A timer may be this late without the rate falling short. */
    private static final long SLACK = Duration.ofMillis(20).toNanos();

    private final LongSupplier nanos;
    private long rate;
    private long freeAt;
    private long unchargedBytes;

    public Throttle(LongSupplier nanos) {
        this.nanos = nanos;
        freeAt = nanos.getAsLong();
    }

    /** Estimates the bytes on the line, headers included, when that many bytes are written at once. */
    public static long onLine(int bytes) {
        return bytes + (long) (bytes + PACKET_BYTES - 1) / PACKET_BYTES * TCP_BYTES + TLS_BYTES;
    }

    /** Sets the rate in bytes a second. Zero means no limit. */
    public synchronized void setRate(long rate) {
        if (rate != this.rate) {
            this.rate = rate;
            freeAt = nanos.getAsLong();
        }
    }

    public synchronized long rate() {
        return rate;
    }

    /** Returns how many bytes to write at once, up to {@code most}. */
    public synchronized int piece(int most) {
        return rate == 0 ? most : (int) Math.min(most, Math.max(rate / 4, 128));
    }

    /** Returns how long the next write has to wait. */
    public synchronized Duration delay() {
        return rate == 0 ? Duration.ZERO : Duration.ofNanos(Math.max(freeAt - nanos.getAsLong(), 0));
    }

    /** Charges a write, and at most as many received bytes, so that each direction is sure of half the rate. */
    public synchronized void sent(int bytes) {
        if (rate > 0) {
            long own = onLine(bytes);
            long theirs = Math.min(unchargedBytes, own);
            unchargedBytes -= theirs;
            long now = nanos.getAsLong();
            freeAt = now
                    + Math.max(freeAt - now, -SLACK)
                    + (long) ((double) (own + theirs) * 1e9 / (SHARE * (double) rate));
        }
    }

    public synchronized void received(int bytes) {
        unchargedBytes = Math.min(unchargedBytes + onLine(bytes), rate);
    }

    /** Blocks until that many bytes may pass, and counts them. */
    public void pass(int bytes) throws InterruptedIOException {
        Duration delay;
        synchronized (this) {
            delay = delay();
            sent(bytes);
        }
        try {
            TimeUnit.NANOSECONDS.sleep(delay.toNanos());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted");
        }
    }
}
