package io.waybill.eventlog.engine.write;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.decide.ServiceTopics;
import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.BitSet;
import java.util.function.Predicate;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.api.ProcessingContext;
import org.apache.kafka.streams.processor.internals.ProcessorRecordContext;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.internals.RocksDBStore;
import org.apache.kafka.streams.state.internals.WrappedStateStore;
import org.jspecify.annotations.Nullable;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/** Implements {@link Rows} on a Kafka Streams store. */
final class StoreRows implements Rows {
    private static final int DELETION_BITS = 1 << 18;

    private final KeyValueStore<Bytes, byte[]> store;

    /** Has a bit set for each key whose deletion may still be in the store's cache. Keys share bits. */
    private final BitSet deleted = new BitSet();

    private int deletions;

    StoreRows(KeyValueStore<Bytes, byte[]> store) {
        this.store = store;
    }

    static StoreBuilder<KeyValueStore<Bytes, byte[]>> builder() {
        return Stores.keyValueStoreBuilder(
                        Stores.persistentKeyValueStore(ServiceTopics.STORE), Serdes.Bytes(), Serdes.ByteArray())
                .withCachingEnabled();
    }

    @Override
    public byte @Nullable [] get(byte[] key) {
        return store.get(Bytes.wrap(key));
    }

    @Override
    public void put(byte[] key, byte @Nullable [] value) {
        store.put(Bytes.wrap(key), value);
        if (value == null) {
            noteDeletion(key);
        }
    }

    /** Before too many bits are set, the cache is written out, and then holds no deletion. */
    private void noteDeletion(byte[] key) {
        deletions += deleted.get(bitOf(key)) ? 0 : 1;
        deleted.set(bitOf(key));
        if (deletions > DELETION_BITS / 16) {
            ((WrappedStateStore<?, ?, ?>) store).flushCache();
            deleted.clear();
            deletions = 0;
        }
    }

    private static int bitOf(byte[] key) {
        return Utils.murmur2(key) & (DELETION_BITS - 1);
    }

    /**
     * Writes what RocksDB holds in memory to the disk. Streams leaves that to RocksDB, which waits for megabytes, so a
     * quiet partition's copy would fall behind by months. No public call reaches the database.
     */
    void flush() {
        StateStore inner = store;
        while (inner instanceof WrappedStateStore<?, ?, ?> wrapper) {
            inner = wrapper.wrapped();
        }
        try {
            Field database = RocksDBStore.class.getDeclaredField("db");
            database.setAccessible(true);
            // Unlike a plain flush, this takes every column family at once, and so the changelog's offset with the
            // rows.
            ((RocksDB) database.get(inner)).getLiveFiles(true);
        } catch (ReflectiveOperationException | RocksDBException e) {
            throw new Fault("cannot flush the state: " + e, e);
        }
    }

    @Override
    public void scan(byte[] from, byte[] to, Predicate<Row> visitor) {
        try (KeyValueIterator<Bytes, byte[]> rows = store.range(Bytes.wrap(from), Bytes.wrap(to))) {
            while (rows.hasNext()) {
                KeyValue<Bytes, byte[]> row = rows.next();
                byte[] key = row.key.get();
                // A commit can move a deletion out of the cache while an iterator is open, and the iterator then shows
                // the deleted row. A lookup is always right.
                byte[] value = Arrays.equals(key, to) ? null : deleted.get(bitOf(key)) ? get(key) : row.value;
                if (value != null && !visitor.test(new Row(key, value))) {
                    return;
                }
            }
        }
    }

    /**
     * Call this before a record's first write. The store's cache would otherwise keep the whole record beside each row
     * that it wrote, and count none of that towards its size.
     */
    static void releaseInput(ProcessingContext context) {
        ((ProcessorRecordContext) context.recordMetadata().orElseThrow()).freeRawRecord();
    }
}
