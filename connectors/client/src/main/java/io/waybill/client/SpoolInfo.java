package io.waybill.client;

/** A spool's counts, pointers and limits. Only the client implements this, and it may gain methods. */
public interface SpoolInfo {
    String name();

    long messages();

    long bytes();

    long lastSeq();

    /** Zero if unset. */
    long replayPointer();

    /** Zero if unset. */
    long checkpointPointer();

    boolean playThrough();

    /** Zero if there is no limit. */
    long maxMessages();

    /** Zero if there is no limit. */
    long maxBytes();

    /** While true, the counts include discarded messages whose space is not yet free. */
    boolean sweeping();

    /** How many messages went for their age or for room. */
    long dropped();

    /** How many messages went at their own expiry. */
    long expired();
}
