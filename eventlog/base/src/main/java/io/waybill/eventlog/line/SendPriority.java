package io.waybill.eventlog.line;

/** Decides how soon a {@link Conduit} sends a message, relative to the others that are queued. */
public enum SendPriority {
    /** Is for receipts, probes and calls that somebody waits for. No pause or budget holds these back. */
    CONTROL(0),
    URGENT(1),
    /** Normal messages get four bytes of the line for each byte that {@link #BULK} gets. */
    NORMAL(2),
    BULK(3);

    /** The code stands for the priority on the wire, and equals its index in {@link #values}. */
    final int code;

    SendPriority(int code) {
        this.code = code;
    }
}
