package io.waybill.client;

import java.time.Instant;

/** A dead letter is a message that a group has given up on. Only the client implements this, and it may gain methods. */
public interface DeadLetter {
    long seq();

    int tries();

    /** Returns the error of the last try. */
    String error();

    /** Returns when the message was spooled. */
    Instant time();

    Message message();
}
