package io.waybill.client;

/** Takes a replay's messages, one at a time and in order. An exception from a method ends the replay. */
@FunctionalInterface
public interface Subscriber {
    void onMessage(Delivery delivery);

    /** Reports that a discard took these numbers, inclusive, before their delivery. By default that ends the replay. */
    default void onMissed(long from, long to) {
        throw new WaybillException(
                "MessagesMissed",
                "a discard took messages " + from + " to " + to + " before they were delivered",
                null);
    }

    /** Reports that the replay has begun, or has resumed on a new connection. */
    default void onConnected() {}

    /** Reports, once, that the backlog has been delivered. */
    default void onCaughtUp() {}
}
