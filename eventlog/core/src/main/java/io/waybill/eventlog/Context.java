package io.waybill.eventlog;

import java.time.Instant;

/** All that a rule may know besides its command: no clock, randomness, I/O or node setting. */
public interface Context extends View {
    String principal();

    /** The {@link Edition} under which the command was logged. A rule that has changed branches on it. */
    int edition();

    /** The latest that {@link #now()} has ever been in this partition, for what must only move forward. */
    Instant peakTime();
}
