package io.waybill.client;

/** Takes a replay's messages, one at a time and in order. An exception from a method ends the replay. */
@FunctionalInterface
public interface Subscriber {
    void onMessage(Delivery delivery);

    /** A discard took these numbers, inclusive, before they were delivered. By default that ends the replay. */
    default void onMissed(long from, long to) {
        throw new WaybillException(
                "MessagesMissed",
                "a discard took messages " + from + " to " + to + " before they were delivered",
                null);
    }

    /** The replay has begun, or has resumed on a new connection. */
    default void onConnected() {}

    /** The backlog has been delivered. Called once. */
    default void onCaughtUp() {}
}
