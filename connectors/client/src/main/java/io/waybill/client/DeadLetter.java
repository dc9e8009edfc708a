package io.waybill.client;

import java.time.Instant;

/** A message that a group has given up. Only the client implements this, and it may gain methods. */
public interface DeadLetter {
    long seq();

    int tries();

    /** That of the last try. */
    String error();

    /** When it was spooled. */
    Instant time();

    Message message();
}
