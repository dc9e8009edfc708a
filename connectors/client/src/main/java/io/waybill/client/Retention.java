package io.waybill.client;

import io.waybill.client.internal.Fields;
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

    /** Messages go at that age, settled or not. Zero keeps them for ever. */
    public Retention keepingFor(Duration age) {
        return new Retention(fields.with("keepForMillis", TimeUnit.MILLISECONDS.convert(age)));
    }

    /** Whether a full spool drops its oldest messages, settled or not, and does not refuse new ones. */
    public Retention droppingOldest(boolean drops) {
        return new Retention(fields.with("whenFull", drops ? "DROP_OLDEST" : "REFUSE"));
    }

    /** Whether a message goes once every group and route has settled it. */
    public Retention droppingAcked(boolean drops) {
        return new Retention(fields.with("dropAcked", drops));
    }
}
