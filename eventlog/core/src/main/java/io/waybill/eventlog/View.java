package io.waybill.eventlog;

import java.time.Instant;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** One partition's state, between two commands. Rows are shared: a holder of a view must not change them. */
public interface View {
    /** What the command, event or query is about. */
    String key();

    /** The log's time in decide and evolve; the reader's clock in a query. */
    Instant now();

    /** The time that has certainly come. For a while after a clock has jumped ahead it is before {@link #now()}. Destroy nothing by a later one. */
    Instant sureTime();

    <V extends SpecificRecord> @Nullable V get(Key<V> key);

    /** Up to {@code limit} rows whose keys start with {@code prefix}, in key order from {@code from} on. */
    <V extends SpecificRecord> List<V> scan(Key<V> prefix, Key<V> from, int limit);
}
