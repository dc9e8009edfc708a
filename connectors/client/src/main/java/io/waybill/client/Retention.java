package io.waybill.client;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Changes to the rules by which a spool drops messages. It is immutable: each method returns a changed copy. */
public final class Retention {
    final Fields fields;

    private Retention(Fields fields) {
        this.fields = fields;
    }

    public static Retention unchanged() {
        return new Retention(Fields.of());
    }

    /** Messages go at that age, settled or not. Zero keeps them for ever. It lifts an earlier age for settled messages. */
    public Retention keepingFor(Duration age) {
        return new Retention(fields.with("keepForMillis", TimeUnit.MILLISECONDS.convert(age)));
    }

    /** Whether a full spool drops its oldest messages, settled or not, and does not refuse new ones. */
    public Retention droppingOldest(boolean drops) {
        return new Retention(fields.with("whenFull", drops ? "DROP_OLDEST" : "REFUSE"));
    }

    /** Messages go at that age, unless a group, a route or an MQTT session waits for them. Zero keeps them for ever. */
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

    /** Whether a message goes once every group and route has settled it. */
    public Retention droppingAcked(boolean drops) {
        return new Retention(fields.with("dropAcked", drops));
    }
}
