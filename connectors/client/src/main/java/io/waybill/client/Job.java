package io.waybill.client;

import java.time.Duration;
import java.time.Instant;

/** A message that a worker has leased. Only the client implements this, and it may gain methods. */
public interface Job {
    long seq();

    /** Which try this is, from 1. */
    int tries();

    /** Settles or extends it, until it has gone to another try. */
    String receipt();

    /** How long no other worker can get it, as far as this one knows. It grows each time that {@link Workers} extend the lease. */
    Duration leaseLeft();

    /** When it was spooled. */
    Instant time();

    Message message();
}
