package io.waybill.eventlog.line;

import java.time.Duration;
import java.util.function.LongSupplier;

/** Estimates a line's rate and round trip from acknowledgements, and derives window and batch sizes. The class is thread-safe. */
public final class BandwidthEstimator {
    public static final int LARGEST_UNIT = 4 << 20;

    private static final int SMALLEST_UNIT = 8 * 1024;
    private static final int FIRST_WINDOW = 12 * 1024;
    private static final int SMALLEST_WINDOW = 6 * 1024;
    private static final int LARGEST_WINDOW = 16 << 20;
    private static final double UNIT_SECONDS = 2;

    /** A modem buffers about a second of data, and drops the rest. */
    private static final double LONGEST_QUEUE_SECONDS = 0.6;

    /** A traffic shaper lets a burst through at once, so no sample counts as shorter. This also bounds the rate's growth. */
    private static final double SHORTEST_SECONDS = 0.1;

    private static final long RATE_EXPIRY = Duration.ofSeconds(5).toNanos();
    private static final long TRIP_EXPIRY = Duration.ofSeconds(30).toNanos();
    /** A stall widens the window by this many round trips at most. */
    private static final double STALL_TRIPS = 2;

    private static final long NEAR = Duration.ofMillis(5).toNanos();

    /** Records when data was sent, how many bytes had arrived by then, and when the last of those had been sent. */
    public record Departure(long at, long carried, long since) {}

    private final LongSupplier nanos;
    private long carried;
    private long lastSentAt;
    private long lastArrivalAt;
    private double rate;
    private long rateAt;
    private long trip = -1;
    private long tripAt;
    private boolean congested;
    private boolean proven;

    public BandwidthEstimator(LongSupplier nanos) {
        this.nanos = nanos;
    }

    /** Starts a sample for data that is alone on the line, or does not queue behind earlier data. */
    public synchronized Departure depart() {
        lastSentAt = nanos.getAsLong();
        return departQueued();
    }

    /** Starts a sample for data that queues behind earlier data. */
    synchronized Departure departQueued() {
        return new Departure(nanos.getAsLong(), carried, lastSentAt);
    }

    /** Ends a sample. A low reading lowers the rate only if the line was {@code full}, with more data waiting. */
    public synchronized void arrive(Departure departure, int bytes, boolean full) {
        long now = nanos.getAsLong();
        long took = now - departure.at();
        carried += bytes;
        lastArrivalAt = now;
        lastSentAt = departure.at();
        double moved = (double) (carried - departure.carried());
        double arriving = moved / Math.max(seconds(took), SHORTEST_SECONDS);
        // Data that waited behind a lost packet arrives all at once, but the line is no faster than it was filled.
        double reading =
                Math.min(arriving, moved / Math.max(seconds(departure.at() - departure.since()), SHORTEST_SECONDS));
        if (reading >= rate || (full && now - rateAt > RATE_EXPIRY + 2 * Math.max(trip, 0))) {
            rate = Math.max(reading, Math.min(arriving, rate));
            rateAt = now;
            proven |= full;
            congested = seconds(took) > SHORTEST_SECONDS && rate < 1 << 20;
        }
        // A route can grow longer. That shows as a window which has shrunk to its minimum and still empties no sooner.
        if (trip < 0 || took <= trip || (now - tripAt > TRIP_EXPIRY && window() == SMALLEST_WINDOW)) {
            trip = took;
            tripAt = now;
        }
    }

    /** Returns the rate in bytes a second, which is zero until something has arrived. */
    public synchronized long rate() {
        return (long) rate;
    }

    /** Returns whether the line has been full, so that the rate is the line's and not the sender's. */
    public synchronized boolean isProven() {
        return proven;
    }

    public synchronized Duration roundTrip() {
        return Duration.ofNanos(Math.max(trip, 0));
    }

    /** Returns whether the line is known to be short and fast, so that compression would only cost time. */
    public synchronized boolean isNear() {
        return trip >= 0 && trip < NEAR && !congested;
    }

    /** Returns how many bytes the line carries in about two seconds. */
    public synchronized int unit() {
        return unitAt(rate);
    }

    static int unitAt(double rate) {
        return (int) Math.max(SMALLEST_UNIT, Math.min(rate * UNIT_SECONDS, LARGEST_UNIT));
    }

    /** Returns how many bytes may be in flight: what the line holds, plus a short queue to discover a higher rate. */
    synchronized int window() {
        double trips = seconds(Math.max(trip, 0));
        double held = rate * (trips + Math.min(trips + 2 * SHORTEST_SECONDS, LONGEST_QUEUE_SECONDS));
        return (int)
                Math.max(carried < 2 * FIRST_WINDOW ? FIRST_WINDOW : SMALLEST_WINDOW, Math.min(held, LARGEST_WINDOW));
    }

    /**
     * Returns by how many bytes the window is wider while the oldest data in flight is overdue. TCP delivers nothing behind a lost
     * packet until it has sent that again, which takes a round trip or more. The line is free meanwhile, so it is fed at its rate.
     */
    synchronized int stallAllowance(Departure oldest, int bytes) {
        if (!proven) {
            return 0;
        }
        long due = Math.max(lastArrivalAt - oldest.at(), trip) + oldest.at();
        double overdue = seconds(nanos.getAsLong() - due) - bytes / rate;
        return (int) Math.min(rate * Math.max(0, Math.min(overdue, STALL_TRIPS * seconds(trip))), LARGEST_WINDOW);
    }

    private static double seconds(long nanos) {
        return (double) nanos / 1e9;
    }
}
