package io.waybill.eventlog;

/** All that a rule may know besides its command: no clock, randomness, I/O or node setting. */
public interface Context extends View {
    String principal();

    /** The {@link Rulebook#edition()} of the node that logged the command. A rule that has changed branches on it. */
    int edition();
}
