package io.waybill.client;

/** What has become of a message. */
public enum MessageStatus {
    /** It waits to be consumed. */
    SPOOLED,
    /** The replay pointer has reached it. */
    DONE,
    CANCELLED,
    EXPIRED
}
