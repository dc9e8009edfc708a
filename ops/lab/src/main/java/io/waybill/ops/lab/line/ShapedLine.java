package io.waybill.ops.lab.line;

import java.time.Duration;
import java.util.OptionalLong;
import java.util.Random;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;

/** Simulates one line on the TUN device. Each direction has the rate, and a queue that drops what does not fit, like a modem. */
final class ShapedLine {
    /** The queue holds a second, and at least the ten packets with which TCP begins. */
    private static final int LEAST_QUEUE_BYTES = 15_000;

    private static final long SECOND = Duration.ofSeconds(1).toNanos();

    final LineConditions conditions;

    private final int number;
    private final ScheduledExecutorService clock;
    private final Consumer<TcpPacket> exit;
    private final Random random;
    private final long[] freeAt = {System.nanoTime(), System.nanoTime()};
    private final AtomicLong carried = new AtomicLong();
    private volatile OptionalLong flapsSince = OptionalLong.empty();
    private volatile boolean flapping;
    private volatile boolean down;

    ShapedLine(int number, LineConditions conditions, ScheduledExecutorService clock, Consumer<TcpPacket> exit) {
        this.number = number;
        this.conditions = conditions;
        this.clock = clock;
        this.exit = exit;
        random = new Random(number);
    }

    /** Returns the address at which the ship reaches, across this line, what listens on 127.0.0.1. */
    String shore() {
        return "127.77." + number + ".1";
    }

    /** Starts the periodic outages with the next packet, however long a program takes to start. */
    void flap() {
        flapping = true;
    }

    void setDown(boolean down) {
        this.down = down;
    }

    /** Returns the bytes carried in both directions, with IP and TCP headers. */
    long carried() {
        return carried.get();
    }

    /** Delays, drops or delivers a packet. Only the TUN device's reader thread calls this. */
    void carry(TcpPacket packet) {
        long now = System.nanoTime();
        if (flapping && flapsSince.isEmpty()) {
            flapsSince = OptionalLong.of(now);
        }
        if (!isUp(now)) {
            packet.reset().filter(reset -> conditions.resets()).ifPresent(exit);
            return;
        }
        int direction = packet.isForShore() ? 0 : 1;
        long rate = conditions.bytesPerSecond();
        long queued = Math.max(freeAt[direction] - now, 0) + packet.bytes().length * SECOND / rate;
        if (queued > Math.max(SECOND, LEAST_QUEUE_BYTES * SECOND / rate)) {
            return;
        }
        freeAt[direction] = now + queued;
        if (isUp(now + queued)) {
            boolean lost = random.nextDouble() < conditions.loss();
            clock.schedule(
                    () -> arrive(packet, lost),
                    queued + conditions.roundTrip().toNanos() / 2 - (System.nanoTime() - now),
                    TimeUnit.NANOSECONDS);
        }
    }

    private void arrive(TcpPacket packet, boolean lost) {
        carried.addAndGet(packet.bytes().length);
        if (!lost && isUp(System.nanoTime())) {
            exit.accept(packet.reflected());
        }
    }

    private boolean isUp(long time) {
        OptionalLong since = flapsSince;
        return !down
                && (since.isEmpty()
                        || Math.floorMod(
                                        time - since.getAsLong(),
                                        conditions.period().toNanos())
                                < conditions.up().toNanos());
    }
}
