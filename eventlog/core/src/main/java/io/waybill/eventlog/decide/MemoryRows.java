package io.waybill.eventlog.decide;

import java.util.Arrays;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Keeps rows on the heap. */
public final class MemoryRows implements Rows {
    private final NavigableMap<byte[], byte[]> rows = new TreeMap<>(Arrays::compareUnsigned);

    @Override
    public byte @Nullable [] get(byte[] key) {
        return rows.get(key);
    }

    @Override
    public void put(byte[] key, byte @Nullable [] value) {
        if (value == null) {
            rows.remove(key);
        } else {
            rows.put(key, value);
        }
    }

    @Override
    public void scan(byte[] from, byte[] to, Predicate<Row> visitor) {
        for (Map.Entry<byte[], byte[]> row : rows.subMap(from, to).entrySet()) {
            if (!visitor.test(new Row(row.getKey(), row.getValue()))) {
                return;
            }
        }
    }

    public MemoryRows copy() {
        MemoryRows copy = new MemoryRows();
        copy.rows.putAll(rows);
        return copy;
    }
}
