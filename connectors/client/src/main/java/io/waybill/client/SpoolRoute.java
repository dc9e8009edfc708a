package io.waybill.client;

import java.util.List;

/** Describes where a spool's messages are copied to. The object is immutable: each method returns a changed copy. */
public final class SpoolRoute {
    final Fields destination;
    final Fields more;

    private SpoolRoute(Fields destination, Fields more) {
        this.destination = destination;
        this.more = more;
    }

    /** Copies all messages, from the oldest on, to a spool of the same site. */
    public static SpoolRoute to(String spool) {
        return new SpoolRoute(Fields.of("spool", spool), Fields.of());
    }

    public SpoolRoute atSite(String site) {
        return new SpoolRoute(destination.with("site", site), more);
    }

    public SpoolRoute withPriority(Priority priority) {
        return new SpoolRoute(destination.with("priority", priority.name()), more);
    }

    /** Sets MQTT filters, of which a message must match one. */
    public SpoolRoute withSubjects(List<String> filters) {
        return new SpoolRoute(destination, more.with("subjects", List.copyOf(filters)));
    }

    /** Makes a new route leave out the messages that the spool has now. */
    public SpoolRoute fromNow() {
        return new SpoolRoute(destination, more.with("from", Fields.of()));
    }
}
