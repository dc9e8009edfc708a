package io.waybill.eventlog.line;

import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/** Holds a connection's two directions together to a rate, headers included. Any thread may use it. */
public final class Throttle {
    private static final int PACKET_BYTES = 1448;

    /** The headers of a packet, and those of most of an acknowledgement. */
    private static final int TCP_BYTES = 110;

    private static final int TLS_BYTES = 22;

    /** Leaves room for the piece that has begun when a stretch of ten seconds ends. */
    private static final double SHARE = 0.97;

    /** How late a timer may be without the rate falling short. */
    private static final long SLACK = Duration.ofMillis(20).toNanos();

    private final LongSupplier nanos;
    private long rate;
    private long freeAt;
    private long heard;

    public Throttle(LongSupplier nanos) {
        this.nanos = nanos;
        freeAt = nanos.getAsLong();
    }

    /** About what a line carries, and is paid for, when that many bytes are written at once. */
    public static long onLine(int bytes) {
        return bytes + (long) (bytes + PACKET_BYTES - 1) / PACKET_BYTES * TCP_BYTES + TLS_BYTES;
    }

    /** In bytes a second. Zero is no limit. */
    public synchronized void setRate(long rate) {
        if (rate != this.rate) {
            this.rate = rate;
            freeAt = nanos.getAsLong();
        }
    }

    public synchronized long rate() {
        return rate;
    }

    /** How much to write at once, which is up to that much. */
    public synchronized int piece(int most) {
        return rate == 0 ? most : (int) Math.min(most, Math.max(rate / 4, 128));
    }

    /** How long the next piece has to wait. */
    public synchronized Duration delay() {
        return rate == 0 ? Duration.ZERO : Duration.ofNanos(Math.max(freeAt - nanos.getAsLong(), 0));
    }

    /** It also pays for what has come in, but at most as much again, so that each direction is sure of half the rate. */
    public synchronized void sent(int bytes) {
        if (rate > 0) {
            long own = onLine(bytes);
            long theirs = Math.min(heard, own);
            heard -= theirs;
            long now = nanos.getAsLong();
            freeAt = now
                    + Math.max(freeAt - now, -SLACK)
                    + (long) ((double) (own + theirs) * 1e9 / (SHARE * (double) rate));
        }
    }

    public synchronized void received(int bytes) {
        heard = Math.min(heard + onLine(bytes), rate);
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
