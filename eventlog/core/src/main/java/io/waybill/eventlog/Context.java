package io.waybill.eventlog;

import java.time.Instant;

/** Gives a rule all that it may know besides its command. There is no clock, randomness, I/O or node setting. */
public interface Context extends View {
    String principal();

    /** Returns the {@link Edition} under which the command was logged. A rule that has changed branches on it. */
    int edition();

    /** Returns the latest value that {@link #now()} has ever had in this partition, for times that must not go back. */
    Instant peakTime();
}
