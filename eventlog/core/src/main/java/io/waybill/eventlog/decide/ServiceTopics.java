package io.waybill.eventlog.decide;

/** Names one service's topics and consumer group. */
public record ServiceTopics(String service) {
    public static final String PREFIX = "waybill.";
    public static final String STORE = "state";

    /** Returns the Streams application id, which is also its consumer group. */
    public String application() {
        return PREFIX + service;
    }

    public String inbox() {
        return application() + ".inbox";
    }

    public String commands() {
        return application() + ".commands";
    }

    public String events() {
        return application() + ".events";
    }

    /** Names only a subject in the schema registry. Replies go to topics that producers name. */
    public String replies() {
        return application() + ".replies";
    }

    public String changelog() {
        return application() + "-" + STORE + "-changelog";
    }
}
