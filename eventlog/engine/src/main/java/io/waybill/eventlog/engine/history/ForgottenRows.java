package io.waybill.eventlog.engine.history;

import io.waybill.eventlog.Event;
import io.waybill.eventlog.Rulebook;
import java.util.Arrays;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.BinaryOperator;

/** Tracks the rows of a baseline that later events have deleted as old history. The chunks that they name are not needed. */
final class ForgottenRows {
    private final Rulebook rules;

    private final NavigableMap<byte[], byte[]> ranges = new TreeMap<>(Arrays::compareUnsigned);

    ForgottenRows(Rulebook rules) {
        this.rules = rules;
    }

    void note(Event event) {
        rules.forgottenBy(event)
                .forEach(range -> ranges.merge(
                        range.first().bytes(), range.last().bytes(), BinaryOperator.maxBy(Arrays::compareUnsigned)));
    }

    boolean has(byte[] key) {
        Map.Entry<byte[], byte[]> range = ranges.floorEntry(key);
        return range != null && Arrays.compareUnsigned(key, range.getValue()) <= 0;
    }
}
