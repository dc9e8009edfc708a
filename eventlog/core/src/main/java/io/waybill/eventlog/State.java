package io.waybill.eventlog;

import java.time.Instant;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** One partition's state, as evolve sees it. A changed row must be put again, and must stay under 900 KiB. */
public interface State extends View {
    <V extends SpecificRecord> void put(Key<V> key, V value);

    void delete(Key<?> key);

    /** As {@link #scan}, without reading the rows. */
    List<Key<?>> keys(Key<?> prefix, Key<?> from, int limit);

    /**
     * Puts a task on the agenda, in place of any that this key has under the same name. Once due, it goes to the
     * {@code Worker} for its type; with no such worker it is a timer, and is itself submitted as a command. That is
     * repeated until an event replaces or drops the task.
     */
    void plan(String name, Instant due, SpecificRecord task);

    void drop(String name);
}
