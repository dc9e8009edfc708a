package io.waybill.client;

import java.time.Instant;

/** A delivery is a message as a subscriber gets it. Do not implement this: it may gain methods. */
public interface Delivery {
    long seq();

    /** Returns true for the checkpoint, and for a message that had been consumed when the replay began. */
    boolean replay();

    boolean checkpoint();

    /** Returns when the message was spooled. */
    Instant time();

    String spooler();

    Message message();

    /** Returns an opaque position for {@link Replay#resumingAt}. */
    String cursor();
}
