package io.waybill.eventlog.testkit;

import io.waybill.eventlog.line.Conduit;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** Simulates a network line on a virtual clock, with a rate in each direction, a delay, an unlimited queue and outages. */
public final class SimulatedLine {
    public final class Pipe implements Conduit.Socket {
        private final int direction;
        private Consumer<byte[]> reader = bytes -> {};
        private Runnable onClosed = () -> {};
        private final int outagesAtStart = outages;

        private Pipe(int direction) {
            this.direction = direction;
        }

        public void setReceiver(Consumer<byte[]> reader, Runnable onClosed) {
            this.reader = reader;
            this.onClosed = onClosed;
        }

        @Override
        public void write(byte[] bytes) {
            for (int at = 0; at < bytes.length && isAlive(); at += PACKET_BYTES) {
                byte[] packet = Arrays.copyOfRange(bytes, at, Math.min(at + PACKET_BYTES, bytes.length));
                pass(packet.length, () -> reader.accept(packet));
            }
        }

        @Override
        public void close() {
            pass(0, () -> onClosed.run());
        }

        private void pass(int bytes, Runnable arrive) {
            freeAt[direction] =
                    Math.max(freeAt[direction], clock.nanos()) + (bytes + HEADER_BYTES) * 1_000_000_000L / rate;
            clock.after(Duration.ofNanos(freeAt[direction] - clock.nanos()), () -> {
                if (isAlive()) {
                    carried += bytes + HEADER_BYTES;
                    clock.after(roundTrip.dividedBy(2), () -> {
                        if (isAlive()) {
                            arrive.run();
                        }
                    });
                }
            });
        }

        private boolean isAlive() {
            return up && outagesAtStart == outages;
        }
    }

    private static final int PACKET_BYTES = 1448;
    private static final int HEADER_BYTES = 66;

    private final ManualTimers clock;
    private final Duration roundTrip;
    private final long[] freeAt = new long[2];
    private long rate;
    private boolean up = true;
    private int outages;
    private long carried;

    public SimulatedLine(ManualTimers clock, long kilobits, Duration roundTrip) {
        this.clock = clock;
        this.roundTrip = roundTrip;
        setKilobits(kilobits);
    }

    /** Returns the two directions of a new connection. */
    public List<Pipe> connect() {
        return List.of(new Pipe(0), new Pipe(1));
    }

    public void setKilobits(long kilobits) {
        rate = kilobits * 125;
    }

    /** Starts or ends an outage. Connections made before or during an outage stay silent for ever. */
    public void setUp(boolean up) {
        this.up = up;
        outages++;
        Arrays.fill(freeAt, clock.nanos());
    }

    public boolean isUp() {
        return up;
    }

    /** Returns the bytes carried in both directions, including packet headers. */
    public long carried() {
        return carried;
    }
}
