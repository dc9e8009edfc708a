package io.waybill.eventlog.host;

import io.waybill.avro.engine.Verification;
import io.waybill.eventlog.Event;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A service's history. Each method covers every write acknowledged before it was called, and blocks. */
public interface Audit {
    /** An event, and the partition within which its number counts. */
    record Entry(int partition, Event event) {}

    /** Events in order of time. Close it when done. */
    interface Trail extends AutoCloseable {
        /** The next few events: none after a second without any, and no list at the end. */
        Optional<List<Entry>> next();

        @Override
        void close();
    }

    Trail trail(@Nullable String key, Instant since, boolean follow);

    /** The rulebook's description of a key, from its events up to and including that time. */
    SpecificRecord stateAt(String key, Instant time);

    /** All keys as they were at a time that has passed. This one does not block, but its first reads take a rebuild. */
    Queries at(Instant time);

    /** Rebuilds all state from events alone and compares it with the live state, which keeps serving. */
    Verification verify();
}
