package io.waybill.client;

/** Holds inclusive bounds on a number. */
public record Range(long low, long high) {
    public static Range atLeast(long low) {
        return new Range(low, Long.MAX_VALUE);
    }

    public static Range atMost(long high) {
        return new Range(Long.MIN_VALUE, high);
    }

    public static Range exactly(long value) {
        return new Range(value, value);
    }
}
