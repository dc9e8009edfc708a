package io.waybill.eventlog;

/**
 * The version of all that a site keeps in Kafka, and of the rules that write it. A site moves to a newer one only when all
 * of its nodes know it, and older nodes then refuse the site. Each command record carries the edition that decides it.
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
