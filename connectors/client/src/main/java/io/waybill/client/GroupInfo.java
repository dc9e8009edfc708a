package io.waybill.client;

/** The counts of a group or a route. Only the client implements this, and it may gain methods. */
public interface GroupInfo {
    /** For a route it is the destination, as {@code SITE:SPOOL}. */
    String name();

    /** New, delayed, in a backoff, or behind another of their key. */
    long waiting();

    long inFlight();

    long dead();

    /** How many expired or were dropped before they were settled. */
    long lost();
}
