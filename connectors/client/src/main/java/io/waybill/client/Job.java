package io.waybill.client;

import java.time.Instant;

/** A message that a worker has leased. Only the client implements this, and it may gain methods. */
public interface Job {
    long seq();

    /** Which try this is, from 1. */
    int tries();

    /** Settles or extends it, until it has gone to another try. */
    String receipt();

    /** When it was spooled. */
    Instant time();

    Message message();
}
