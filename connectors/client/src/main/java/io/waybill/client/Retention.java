package io.waybill.client;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Describes changes to when a spool drops messages. The object is immutable: each method returns a changed copy. */
public final class Retention {
    final Fields fields;

    private Retention(Fields fields) {
        this.fields = fields;
    }

    public static Retention unchanged() {
        return new Retention(Fields.of());
    }

    /** Drops messages at that age, settled or not, and lifts any age for settled messages. Zero keeps them for ever. */
    public Retention keepingFor(Duration age) {
        return new Retention(fields.with("keepForMillis", TimeUnit.MILLISECONDS.convert(age)));
    }

    /** Sets whether a full spool drops its oldest messages, settled or not, instead of refusing new ones. */
    public Retention droppingOldest(boolean drops) {
        return new Retention(fields.with("whenFull", drops ? "DROP_OLDEST" : "REFUSE"));
    }

    /** Drops messages at that age, unless a group, a route or an MQTT session waits for them. Zero keeps them for ever. */
    public Retention keepingSettledFor(Duration age) {
        return new Retention(fields.with("keepSettledForMillis", TimeUnit.MILLISECONDS.convert(age)));
    }

    /** A full spool drops the oldest messages that nobody waits for, and refuses new ones once there are none. */
    public Retention droppingSettled() {
        return new Retention(fields.with("whenFull", "DROP_SETTLED"));
    }

    /** An MQTT session ends once its client has been away for that long. Zero leaves that to the client. */
    public Retention endingSessionsAfter(Duration absence) {
        return new Retention(fields.with("endSessionsAfterMillis", TimeUnit.MILLISECONDS.convert(absence)));
    }

    /** Sets whether a message is dropped once every group and route has settled it. */
    public Retention droppingAcked(boolean drops) {
        return new Retention(fields.with("dropAcked", drops));
    }
}
