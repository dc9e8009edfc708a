package io.waybill.eventlog.decide;

import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Stores byte values under byte keys, in unsigned key order. */
public interface Rows {
    /** Holds one stored pair. Neither array may be changed. */
    @SuppressWarnings("ArrayRecordComponent")
    record Row(byte[] key, byte[] value) {}

    byte @Nullable [] get(byte[] key);

    /** A null value deletes the row. */
    void put(byte[] key, byte @Nullable [] value);

    /** Offers the rows from {@code from} up to but not including {@code to}, until the visitor returns false. */
    void scan(byte[] from, byte[] to, Predicate<Row> visitor);

    default void forEach(Consumer<Row> visitor) {
        scanFrom(new byte[] {0}, row -> {
            visitor.accept(row);
            return true;
        });
    }

    default void scanFrom(byte[] from, Predicate<Row> visitor) {
        scan(from, new byte[] {(byte) 0xFF}, visitor);
    }
}
