package io.waybill.client;

/** Says what has become of a message. */
public enum MessageStatus {
    /** The message waits to be consumed. */
    SPOOLED,
    /** The replay pointer has reached the message. */
    DONE,
    CANCELLED,
    EXPIRED
}
