package io.waybill.eventlog.decide;

/** The names of one service's topics and groups. */
public record Topics(String service) {
    public static final String PREFIX = "waybill.";
    public static final String STORE = "state";

    /** The Streams application id, which is also its consumer group. */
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

    /** Only a subject: replies go to topics that producers name. */
    public String replies() {
        return application() + ".replies";
    }

    public String changelog() {
        return application() + "-" + STORE + "-changelog";
    }
}
