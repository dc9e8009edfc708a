package io.waybill.eventlog;

/**
 * The version of all that a site keeps in Kafka, and of the rules that write it. Each command record carries the edition
 * that decides it. New commands have the newest, but an older release may have left commands that must be decided as it did.
 */
public final class Edition {
    public static final int FIRST = 1;

    /** The log's time follows a clock that is set back, a request id is tied to its call, links have priorities and limits, and expired messages go by themselves. */
    public static final int SECOND = 2;

    /** A package version records who may read each file, a save by way of a temporary name is one update, and MQTT's spool keeps what somebody waits for. */
    public static final int THIRD = 3;

    public static final int NEWEST = THIRD;

    private Edition() {}
}
