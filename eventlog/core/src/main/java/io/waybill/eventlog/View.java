package io.waybill.eventlog;

import java.time.Instant;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Gives read access to one partition's state, between two commands. Rows are shared, so a reader must not change them. */
public interface View {
    /** Returns the key that the command, event or query is about. */
    String key();

    /** Returns the log's time in a rule or a change, and the reader's clock in a query. */
    Instant now();

    /** Returns the time that has surely come, which trails {@link #now()} after a clock jump. Destroy nothing by a later time. */
    Instant sureTime();

    <V extends SpecificRecord> @Nullable V get(Key<V> key);

    /** Returns up to {@code limit} rows whose keys start with {@code prefix}, in key order from {@code from} on. */
    <V extends SpecificRecord> List<V> scan(Key<V> prefix, Key<V> from, int limit);

    /** Returns the keys that {@link #scan} would visit, without reading their rows. */
    List<Key<?>> keys(Key<?> prefix, Key<?> from, int limit);
}
