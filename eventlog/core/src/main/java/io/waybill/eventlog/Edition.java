package io.waybill.eventlog;

/**
 * An edition is the version of all that a site keeps in Kafka, and of the rules that write it. Each command record
 * names the edition that decides it. New commands have the newest, but commands that an older release has logged must
 * be decided as that release would.
 */
public final class Edition {
    public static final int FIRST = 1;

    /**
     * The log's time can go back, a request id is tied to its call, links have priorities and limits, and expiry is
     * automatic.
     */
    public static final int SECOND = 2;

    /** A version records who may read each file, a save via a temporary name is one update, and MQTT keeps awaited messages. */
    public static final int THIRD = 3;

    public static final int NEWEST = THIRD;

    private Edition() {}

    /** Returns whether the view is that of a command which was logged under that edition or a later one. */
    public static boolean isAtLeast(View view, int earliest) {
        return view instanceof Context context && context.edition() >= earliest;
    }
}
