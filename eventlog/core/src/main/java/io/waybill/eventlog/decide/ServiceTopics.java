package io.waybill.eventlog.decide;

/** Names one service's topics and consumer group. */
public record ServiceTopics(String service) {
    public static final String PREFIX = "waybill.";
    public static final String STORE = "state";

    /** Returns the Streams application id, which is also its consumer group. */
    public String application() {
        return PREFIX + service;
    }

    /** Names the topic to which outside producers publish commands. A node checks them and submits them to the service. */
    public String inbox() {
        return application() + ".inbox";
    }

    /** Names the topic of admitted commands, which the service decides. Outside producers use the inbox instead. */
    public String commands() {
        return application() + ".commands";
    }

    public String events() {
        return application() + ".events";
    }

    /** Names the schema registry's subject for replies. No such topic exists: each producer chooses its own reply topic. */
    public String replies() {
        return application() + ".replies";
    }

    public String changelog() {
        return application() + "-" + STORE + "-changelog";
    }
}
