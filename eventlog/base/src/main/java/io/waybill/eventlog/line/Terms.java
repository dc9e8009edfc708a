package io.waybill.eventlog.line;

/**
 * Holds the limits that one end sets on a conduit's traffic. Both ends keep to the stricter of their limits.
 *
 * @param rate bytes a second, or zero for no limit
 * @param allowance how many more bytes may cross before normal and bulk messages are held back
 * @param paused whether all but control messages are held back
 */
public record Terms(long rate, long allowance, boolean paused) {
    public static final Terms FREE = new Terms(0, Long.MAX_VALUE, false);

    public static Terms atRate(long rate) {
        return new Terms(rate, Long.MAX_VALUE, false);
    }

    public boolean allows(Lane priority) {
        return priority == Lane.CONTROL || (!paused && (priority == Lane.URGENT || allowance > 0));
    }

    Terms and(Terms other) {
        return new Terms(
                rate == 0 || other.rate == 0 ? rate + other.rate : Math.min(rate, other.rate),
                Math.min(allowance, other.allowance),
                paused || other.paused);
    }

    Terms after(long bytes) {
        return allowance == Long.MAX_VALUE ? this : new Terms(rate, Math.max(allowance - bytes, 0), paused);
    }
}
