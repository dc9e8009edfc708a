package io.waybill.eventlog.engine.kafka;

/** Names the topics that all services share. {@link TopicPlan#shared} has their settings. */
public final class SharedTopics {
    public static final String CHUNKS = "waybill.chunks";
    public static final String PINS = "waybill.pins";
    public static final String HORIZONS = "waybill.horizons";
    public static final String REJECTED = "waybill.rejected";
    public static final String ANSWERS = "waybill.answers";

    private SharedTopics() {}
}
