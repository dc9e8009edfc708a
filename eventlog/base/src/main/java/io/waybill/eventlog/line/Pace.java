package io.waybill.eventlog.line;

import java.time.Duration;
import java.util.function.LongSupplier;

/** What a line has been seen to carry, and the sizes that follow from that. Any thread may use it. */
public final class Pace {
    public static final int LARGEST_UNIT = 4 << 20;

    private static final int SMALLEST_UNIT = 8 * 1024;
    private static final int FIRST_WINDOW = 12 * 1024;
    private static final int SMALLEST_WINDOW = 6 * 1024;
    private static final int LARGEST_WINDOW = 16 << 20;
    private static final double UNIT_SECONDS = 2;

    /** A modem holds about a second, and drops the rest. */
    private static final double LONGEST_QUEUE_SECONDS = 0.6;

    /** A shaper lets a burst through at once, so nothing counts as quicker. That also bounds how fast the rate can grow. */
    private static final double SHORTEST_SECONDS = 0.1;

    private static final long RATE_KEPT = Duration.ofSeconds(5).toNanos();
    private static final long TRIP_KEPT = Duration.ofSeconds(30).toNanos();
    private static final long NEAR = Duration.ofMillis(5).toNanos();

    /** When something left, how much had arrived by then, and when the last of that had left. */
    public record Departure(long at, long carried, long since) {}

    private final LongSupplier nanos;
    private long carried;
    private long lastLeft;
    private double rate;
    private long rateAt;
    private long trip = -1;
    private long tripAt;
    private boolean crowded;
    private boolean proven;

    public Pace(LongSupplier nanos) {
        this.nanos = nanos;
    }

    /** For what is alone on the line, or does not wait for what is before it. */
    public synchronized Departure depart() {
        lastLeft = nanos.getAsLong();
        return follow();
    }

    /** For what queues behind others. */
    synchronized Departure follow() {
        return new Departure(nanos.getAsLong(), carried, lastLeft);
    }

    /** Only if the line was {@code full}, with more waiting for it, can a low reading show that it is slow. */
    public synchronized void arrive(Departure departure, int bytes, boolean full) {
        long now = nanos.getAsLong();
        long took = now - departure.at();
        carried += bytes;
        lastLeft = departure.at();
        double moved = (double) (carried - departure.carried());
        double arriving = moved / Math.max(seconds(took), SHORTEST_SECONDS);
        // What has waited behind a lost packet arrives all at once, but the line is no quicker than it was filled.
        double reading =
                Math.min(arriving, moved / Math.max(seconds(departure.at() - departure.since()), SHORTEST_SECONDS));
        if (reading >= rate || (full && now - rateAt > RATE_KEPT + 2 * Math.max(trip, 0))) {
            rate = Math.max(reading, Math.min(arriving, rate));
            rateAt = now;
            proven |= full;
            crowded = seconds(took) > SHORTEST_SECONDS && rate < 1 << 20;
        }
        // A route can grow longer. That shows as a window which has shrunk to its least, and still does not empty
        // sooner.
        if (trip < 0 || took <= trip || (now - tripAt > TRIP_KEPT && window() == SMALLEST_WINDOW)) {
            trip = took;
            tripAt = now;
        }
    }

    /** Bytes a second. Zero until something has arrived. */
    public synchronized long rate() {
        return (long) rate;
    }

    /** Whether the line has been full, so that the rate is the line's and not the sender's. */
    public synchronized boolean isProven() {
        return proven;
    }

    /** The shortest that has been seen. */
    public synchronized Duration roundTrip() {
        return Duration.ofNanos(Math.max(trip, 0));
    }

    /** Whether the line is known to be short and quick, so that saving bytes would only cost time. */
    public synchronized boolean isNear() {
        return trip >= 0 && trip < NEAR && !crowded;
    }

    /** What the line carries in about two seconds. */
    public synchronized int unit() {
        return unitAt(rate);
    }

    static int unitAt(double rate) {
        return (int) Math.max(SMALLEST_UNIT, Math.min(rate * UNIT_SECONDS, LARGEST_UNIT));
    }

    /** What the line holds, and a queue. Without one it would never find a higher rate, and nothing can pass a long one. */
    synchronized int window() {
        double trips = seconds(Math.max(trip, 0));
        double held = rate * (trips + Math.min(trips + 2 * SHORTEST_SECONDS, LONGEST_QUEUE_SECONDS));
        return (int)
                Math.max(carried < 2 * FIRST_WINDOW ? FIRST_WINDOW : SMALLEST_WINDOW, Math.min(held, LARGEST_WINDOW));
    }

    private static double seconds(long nanos) {
        return (double) nanos / 1e9;
    }
}
