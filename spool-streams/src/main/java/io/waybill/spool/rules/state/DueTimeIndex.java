package io.waybill.spool.rules.state;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.Timetable;
import io.waybill.avro.spool.Turn;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import java.time.Instant;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/**
 * Indexes a group's messages by due time. A {@link Turn} is one entry: a time and a message number. The
 * {@link Timetable} in the group's head holds the count and the first entry, so that no scan has to step over deleted
 * entries.
 */
public record DueTimeIndex(Key<Turn> prefix, Timetable table) {
    public static Timetable empty() {
        return new Timetable(0L, null, Instant.EPOCH);
    }

    /** Returns the earliest entries whose time has come. */
    public List<Turn> due(View view, int limit) {
        Turn first = table.getFirst();
        return first == null || first.getDue().isAfter(view.now())
                ? List.of()
                : view.scan(prefix, key(first), (int) Math.min(limit, table.getEntries())).stream()
                        .takeWhile(turn -> !turn.getDue().isAfter(view.now()))
                        .toList();
    }

    List<Turn> later(View view, Instant time, int limit) {
        return table.getLatest().isAfter(time)
                ? view.scan(prefix, prefix.and(time.toEpochMilli() + 1), limit)
                : List.of();
    }

    public void add(State state, Turn turn) {
        state.put(key(turn), turn);
        table.setEntries(table.getEntries() + 1);
        table.setLatest(Collections.max(List.of(table.getLatest(), turn.getDue())));
        Turn first = table.getFirst();
        if (first == null
                || Arrays.compareUnsigned(key(turn).bytes(), key(first).bytes()) < 0) {
            table.setFirst(turn);
        }
    }

    public void remove(State state, Turn turn) {
        state.delete(key(turn));
        table.setEntries(table.getEntries() - 1);
    }

    /** Updates the cached first entry. Call this method after an event's removals. */
    public void findFirst(View view) {
        Turn former = table.getFirst();
        if (table.getEntries() == 0) {
            table.setFirst(null);
            table.setLatest(Instant.EPOCH);
        } else if (view.get(key(requireNonNull(former))) == null) {
            table.setFirst(view.scan(prefix, key(former), 1).get(0));
        }
    }

    private Key<Turn> key(Turn turn) {
        return prefix.and(turn.getDue().toEpochMilli()).and(turn.getSeq());
    }
}
