package io.waybill.client;

/** Gives the message counts of a group or a route. Do not implement this: it may gain methods. */
public interface GroupInfo {
    /** Returns the group's name, or a route's destination as {@code SITE:SPOOL}. */
    String name();

    /** Counts the messages that are new, delayed, in a backoff, or behind another of their order key. */
    long waiting();

    long inFlight();

    long dead();

    /** Counts the messages that expired or were dropped before they were settled. */
    long lost();
}
