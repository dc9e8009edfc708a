package io.waybill.eventlog.line;

/** How soon a message leaves.  */
public enum Lane {
    /** Receipts, probes and calls that somebody waits for. No pause or budget holds them. */
    CONTROL(0),
    URGENT(1),
    /** It gets four bytes for each one of {@link #BULK}. */
    NORMAL(2),
    BULK(3);

    /** On the wire, and its place in {@link #values}. */
    final int code;

    Lane(int code) {
        this.code = code;
    }
}
