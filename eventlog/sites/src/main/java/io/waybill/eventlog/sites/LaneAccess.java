package io.waybill.eventlog.sites;

/** Says which rights another site needs on a lane's subject, for the items of one service. */
public enum LaneAccess {
    /** Any linked site may send such items, and be sent them. */
    OPEN,

    /** A site needs {@code write} to send them. It is sent whatever is addressed to it. */
    WRITE,

    /** A site needs {@code write} to send them, and {@code read} to be sent them. */
    READ_AND_WRITE
}
