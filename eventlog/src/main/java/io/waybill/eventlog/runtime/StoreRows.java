package io.waybill.eventlog.runtime;

import io.waybill.eventlog.core.Rows;
import java.util.Arrays;
import java.util.function.Predicate;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.jspecify.annotations.Nullable;

/** Rows in a Kafka Streams store. */
final class StoreRows implements Rows {
    private final KeyValueStore<Bytes, byte[]> store;

    StoreRows(KeyValueStore<Bytes, byte[]> store) {
        this.store = store;
    }

    @Override
    public byte @Nullable [] get(byte[] key) {
        return store.get(Bytes.wrap(key));
    }

    @Override
    public void put(byte[] key, byte @Nullable [] value) {
        store.put(Bytes.wrap(key), value);
    }

    @Override
    public void scan(byte[] from, byte[] to, Predicate<Row> visitor) {
        try (KeyValueIterator<Bytes, byte[]> rows = store.range(Bytes.wrap(from), Bytes.wrap(to))) {
            while (rows.hasNext()) {
                byte[] key = rows.next().key.get();
                // A commit can move a deletion out of the cache while an iterator is open, and the iterator then shows
                // the deleted row. A lookup is always right.
                byte[] value = Arrays.equals(key, to) ? null : get(key);
                if (value != null && !visitor.test(new Row(key, value))) {
                    return;
                }
            }
        }
    }
}
