package io.waybill.client;

import java.time.Instant;

/** A message as a subscriber gets it. Only the client implements this, and it may gain methods. */
public interface Delivery {
    long seq();

    /** True for the checkpoint, and for a message that had been consumed when the replay began. */
    boolean replay();

    boolean checkpoint();

    /** When it was spooled. */
    Instant time();

    String spooler();

    Message message();

    /** An opaque place, for {@link Replay#resumingAt}. */
    String cursor();
}
