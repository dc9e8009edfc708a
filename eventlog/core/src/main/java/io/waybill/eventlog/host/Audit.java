package io.waybill.eventlog.host;

import io.waybill.avro.engine.Verification;
import io.waybill.eventlog.Event;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Reads a service's history. Each method blocks, and covers every write that was acknowledged before it was called. */
public interface Audit {
    /** Holds an event, and the partition within which its number counts. */
    record Entry(int partition, Event event) {}

    /** Gives events in order of time. Close the trail when done. */
    interface Trail extends AutoCloseable {
        /** Returns the next few events. The list is empty after a second without any, and absent at the end. */
        Optional<List<Entry>> next();

        @Override
        void close();
    }

    Trail trail(@Nullable String key, Instant since, boolean follow);

    /** Visits the events that have not been pruned: those of a key, or all for null. */
    default void forEach(@Nullable String key, Consumer<Event> visitor) {
        try (Trail trail = trail(key, Instant.EPOCH, false)) {
            for (Optional<List<Entry>> page = trail.next(); page.isPresent(); page = trail.next()) {
                page.get().forEach(entry -> visitor.accept(entry.event()));
            }
        }
    }

    /** Returns the rulebook's description of a key, from its events up to and including that time. */
    SpecificRecord stateAt(String key, Instant time);

    /** Returns the state of all keys at a past time. This method does not block, but the first reads wait for a rebuild. */
    QueryableState at(Instant time);

    /** Rebuilds all state from events alone and compares it with the live state, which keeps serving. */
    Verification verify();
}
