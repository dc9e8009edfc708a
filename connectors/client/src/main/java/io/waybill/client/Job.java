package io.waybill.client;

import java.time.Duration;
import java.time.Instant;

/** A job is a message that a worker has leased. Do not implement this: it may gain methods. */
public interface Job {
    long seq();

    /** Returns which try this is, counting from 1. */
    int tries();

    /** Returns the token that settles the message or extends its lease. It is valid until the message goes to another try. */
    String receipt();

    /** Returns how long the lease is known to last. That time grows whenever {@link Workers} extend the lease. */
    Duration leaseLeft();

    /** Returns when the message was spooled. */
    Instant time();

    Message message();
}
