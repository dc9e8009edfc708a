package io.waybill.eventlog.line;

/**
 * Holds the limits that one end sets on a {@link Conduit}'s traffic. Both ends keep to the stricter of their limits.
 *
 * @param rate bytes a second, or zero for no limit
 * @param allowance how many more bytes may cross before normal and bulk messages are held back
 * @param paused whether all but control messages are held back
 */
public record TrafficLimits(long rate, long allowance, boolean paused) {
    public static final TrafficLimits UNLIMITED = new TrafficLimits(0, Long.MAX_VALUE, false);

    public static TrafficLimits atRate(long rate) {
        return new TrafficLimits(rate, Long.MAX_VALUE, false);
    }

    public boolean allows(SendPriority priority) {
        return priority == SendPriority.CONTROL || (!paused && (priority == SendPriority.URGENT || allowance > 0));
    }

    TrafficLimits and(TrafficLimits other) {
        return new TrafficLimits(
                rate == 0 || other.rate == 0 ? rate + other.rate : Math.min(rate, other.rate),
                Math.min(allowance, other.allowance),
                paused || other.paused);
    }

    TrafficLimits after(long bytes) {
        return allowance == Long.MAX_VALUE ? this : new TrafficLimits(rate, Math.max(allowance - bytes, 0), paused);
    }
}
