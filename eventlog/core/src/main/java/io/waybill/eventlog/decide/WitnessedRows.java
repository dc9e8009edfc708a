package io.waybill.eventlog.decide;

import io.waybill.avro.Done;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Wraps rows so that a node can tell when its copy of them has missed deletions.
 *
 * <p>A copy catches up from a compacted changelog, which forgets a deletion after some days. So the rows hold one
 * marker row, the witness, which is replaced just before any of a service's rows is deleted. A copy that missed that
 * deletion has missed the old witness's too, and ends up with two witnesses.
 */
public final class WitnessedRows implements Rows {
    private final Rows rows;
    private final byte[] value;
    private final List<byte[]> witnesses = new ArrayList<>();
    private boolean replaced;

    public WitnessedRows(Rows rows, ServiceCodec formats) {
        this.rows = rows;
        value = formats.encodeValue(new Done());
        rows.scan(EngineTables.WITNESSES.bytes(), EngineTables.WITNESSES.end(), row -> witnesses.add(row.key()));
    }

    public boolean hasMissedDeletions() {
        return witnesses.size() > 1;
    }

    /** Returns false until the first write. */
    public boolean hasWitness() {
        return !witnesses.isEmpty();
    }

    /** Call this wherever a commit may have happened. Between two calls, one new witness serves for all deletions. */
    public void beginRecord() {
        replaced = false;
    }

    @Override
    public byte @Nullable [] get(byte[] key) {
        return rows.get(key);
    }

    @Override
    public void put(byte[] key, byte @Nullable [] value) {
        if (!hasWitness()
                || (value == null
                        && !replaced
                        && Arrays.compareUnsigned(key, EngineTables.PLANS_BY_NAME.bytes()) >= 0)) {
            replaceWitness();
        }
        rows.put(key, value);
    }

    @Override
    public void scan(byte[] from, byte[] to, Predicate<Row> visitor) {
        rows.scan(from, to, visitor);
    }

    private void replaceWitness() {
        long number = 0;
        if (hasWitness()) {
            byte[] old = witnesses.remove(0);
            number = (ByteBuffer.wrap(old).getLong(1) ^ Long.MIN_VALUE) + 1;
            rows.put(old, null);
        }
        witnesses.add(EngineTables.WITNESSES.and(number).bytes());
        rows.put(witnesses.get(0), value);
        replaced = true;
    }
}
