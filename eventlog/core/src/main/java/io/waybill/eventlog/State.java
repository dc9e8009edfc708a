package io.waybill.eventlog;

import java.time.Instant;
import org.apache.avro.specific.SpecificRecord;

/** Gives a change write access to one partition's state. A changed row must be put again, and must stay under 900 KiB. */
public interface State extends View {
    <V extends SpecificRecord> void put(Key<V> key, V value);

    void delete(Key<?> key);

    /**
     * Puts a task on the agenda, in place of any that this key has under the same name. A due task goes to the
     * {@code Worker} for its type. With no such worker, the task is a timer, and is itself submitted as a command. This
     * is repeated until an event replaces or drops the task.
     */
    void plan(String name, Instant due, SpecificRecord task);

    void drop(String name);
}
