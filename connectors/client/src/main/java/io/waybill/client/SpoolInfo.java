package io.waybill.client;

/** Gives a spool's counts, pointers and limits. Do not implement this: it may gain methods. */
public interface SpoolInfo {
    String name();

    long messages();

    long bytes();

    long lastSeq();

    /** Returns zero if the pointer is unset. */
    long replayPointer();

    /** Returns zero if the pointer is unset. */
    long checkpointPointer();

    boolean playThrough();

    /** Returns zero if there is no limit. */
    long maxMessages();

    /** Returns zero if there is no limit. */
    long maxBytes();

    /** Returns whether the counts include discarded messages whose space is not yet free. */
    boolean sweeping();

    /** Counts the messages that were dropped for their age or to keep the spool within its limits. */
    long dropped();

    /** Counts the messages that were dropped at their own expiry. */
    long expired();
}
