package io.waybill.client;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Describes changes to a group. The object is immutable: each method returns a changed copy. */
public final class GroupSettings {
    final Fields fields;

    private GroupSettings(Fields fields) {
        this.fields = fields;
    }

    /** A new group starts at the oldest message, with an ack wait of 30 s, 5 tries and a backoff of 1 s. */
    public static GroupSettings unchanged() {
        return new GroupSettings(Fields.of());
    }

    /** Sets MQTT filters, of which a message must match one. With none, all messages match. */
    public GroupSettings withSubjects(List<String> filters) {
        return with("subjects", List.copyOf(filters));
    }

    /** Sets how long a lease lasts. */
    public GroupSettings withAckWait(Duration ackWait) {
        return with("ackWaitMillis", TimeUnit.MILLISECONDS.convert(ackWait));
    }

    public GroupSettings withMaxTries(int tries) {
        return with("maxTries", tries);
    }

    /** Sets the pause after the first failed try. The pause doubles with each further failure, up to an hour. */
    public GroupSettings withBackoff(Duration backoff) {
        return with("backoffMillis", TimeUnit.MILLISECONDS.convert(backoff));
    }

    public GroupSettings paused(boolean paused) {
        return with("paused", paused);
    }

    /** Starts at that message. A group that exists is moved there, and its leases end. */
    public GroupSettings from(long seq) {
        return with("from", Fields.of("seq", seq));
    }

    /** Starts as {@link #from(long)} does, at the first message that was spooled then or later. */
    public GroupSettings from(Instant time) {
        return with("from", Fields.of("time", time));
    }

    /** Starts as {@link #from(long)} does, at the next message to come. */
    public GroupSettings fromNow() {
        return with("from", Fields.of());
    }

    private GroupSettings with(String name, Object value) {
        return new GroupSettings(fields.with(name, value));
    }
}
