package io.waybill.eventlog.line;

/**
 * The limits that one end sets on a line. Both ends keep to the stricter of theirs.
 *
 * @param rate bytes a second, or zero for no limit
 * @param allowance how many more bytes may cross before the normal and bulk lanes close
 * @param paused whether the urgent lane is closed as well
 */
public record Terms(long rate, long allowance, boolean paused) {
    public static final Terms FREE = new Terms(0, Long.MAX_VALUE, false);

    public static Terms atRate(long rate) {
        return new Terms(rate, Long.MAX_VALUE, false);
    }

    public boolean lets(Lane lane) {
        return lane == Lane.CONTROL || (!paused && (lane == Lane.URGENT || allowance > 0));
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
