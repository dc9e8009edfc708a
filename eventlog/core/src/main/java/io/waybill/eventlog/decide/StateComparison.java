package io.waybill.eventlog.decide;

import io.waybill.avro.engine.Planned;
import io.waybill.avro.engine.Verification;
import io.waybill.eventlog.Key;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.apache.avro.specific.SpecificRecord;

/** Compares live rows with rebuilt rows one range of keys at a time, so that the live partition can keep working. */
public final class StateComparison {
    private static final int MAX_EXAMPLES = 10;

    /** Holds a copy of the live rows in a range of keys. */
    public static final class RowRange {
        private static final byte[] END = {(byte) 0xFF};

        private final byte[] from;
        private final NavigableMap<byte[], byte[]> live = new TreeMap<>(Arrays::compareUnsigned);
        private byte[] to = END;
        private long bytes;

        private RowRange(byte[] from, Rows rows, long maxBytes) {
            this.from = from;
            rows.scan(from, END, row -> {
                if (bytes >= maxBytes) {
                    to = row.key();
                    return false;
                }
                bytes += row.key().length + row.value().length + 100;
                live.put(row.key(), row.value());
                return true;
            });
        }
    }

    private final ServiceCodec formats;
    private final List<String> examples = new ArrayList<>();
    private byte[] next = EngineTables.PLANS_BY_NAME.bytes();
    private long rows;
    private long differences;

    public StateComparison(ServiceCodec formats) {
        this.formats = formats;
    }

    public boolean isComplete() {
        return Arrays.equals(next, RowRange.END);
    }

    public RowRange copyNext(Rows live, long maxBytes) {
        return new RowRange(next, live, maxBytes);
    }

    /** The rebuilt rows must reflect exactly the events that the live rows did when they were copied. */
    public void compare(RowRange range, Rows rebuilt) {
        rows += range.live.size();
        rebuilt.scan(range.from, range.to, row -> {
            byte[] live = range.live.remove(row.key());
            if (live == null) {
                recordProblem(row.key(), "is missing from the live state");
            } else if (!Arrays.equals(live, row.value()) && !meanTheSame(live, row.value())) {
                recordProblem(row.key(), "differs from what the events give");
            }
            return true;
        });
        range.live.keySet().forEach(key -> recordProblem(key, "follows from no event"));
        next = range.to;
    }

    public Verification result(long events) {
        return new Verification(events, rows, differences, examples);
    }

    /** Compares decoded rows, because a live row may have been written under an older schema. */
    private boolean meanTheSame(byte[] live, byte[] rebuilt) {
        try {
            return meaning(live).equals(meaning(rebuilt));
        } catch (MalformedException damaged) {
            return false;
        }
    }

    private Object meaning(byte[] value) {
        SpecificRecord row = formats.decodeUntrustedValue(ByteBuffer.wrap(value));
        return row instanceof Planned plan
                ? List.of(
                        plan.getKey(),
                        plan.getName(),
                        plan.getDue(),
                        plan.getEvent(),
                        formats.decodeValue(plan.getTask()))
                : row;
    }

    private void recordProblem(byte[] key, String problem) {
        if (differences++ < MAX_EXAMPLES) {
            examples.add("row " + Key.printable(key) + " " + problem);
        }
    }
}
