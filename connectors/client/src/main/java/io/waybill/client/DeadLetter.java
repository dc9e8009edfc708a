package io.waybill.client;

import java.time.Instant;

/** A dead letter is a message that a group has given up on. Do not implement this: it may gain methods. */
public interface DeadLetter {
    long seq();

    int tries();

    /** Returns the error of the last try. */
    String error();

    /** Returns when the message was spooled. */
    Instant time();

    Message message();
}
