package io.waybill.fs;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.ReplicaProgress;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.time.Instant;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A fileset's rows. */
final class FolderTables {
    static final Key<Fileset> FILESETS = Key.table(16, Fileset.class);

    /** The tree, by folder and name. */
    static final Key<Inode> ENTRIES = Key.table(17, Inode.class);

    static final Key<Slot> SLOTS = Key.table(18, Slot.class);

    /** Deleted folders, which come back if a replica has put something in them. */
    static final Key<Inode> GRAVES = Key.table(19, Inode.class);

    static final Key<Merged> MERGERS = Key.table(20, Merged.class);
    static final Key<LogEntry> LOG = Key.table(21, LogEntry.class);
    static final Key<ReplicaProgress> REPLICAS = Key.table(22, ReplicaProgress.class);
    static final Key<Conflict> CONFLICTS = Key.table(23, Conflict.class);
    static final Key<Conflict> CONFLICTS_BY_WINNER = Key.table(24, Conflict.class);

    private FolderTables() {}

    /** The row of a table that is keyed by an id or a position. */
    static <V extends SpecificRecord> Key<V> row(Key<V> table, View view, long number) {
        return table.and(view.key()).and(number);
    }

    static Key<Inode> entryKey(View view, long parent, String name) {
        return row(ENTRIES, view, parent).and(name);
    }

    static @Nullable Fileset fileset(View view) {
        return view.get(FILESETS.and(view.key()));
    }

    static ReplicaProgress progress(View view, String replica) {
        return requireNonNullElse(
                view.get(REPLICAS.and(view.key()).and(replica)),
                new ReplicaProgress(replica, 0L, 0L, 0L, Instant.EPOCH));
    }

    static LogEntry entry(View view, long position) {
        return requireNonNull(view.get(row(LOG, view, position)));
    }

    /** The last entry that is not later than the time, among those that are kept. */
    static long positionAt(Instant time, Fileset fileset, View view) {
        long low = fileset.getForgotten();
        for (long high = fileset.getPosition(); low < high; ) {
            long middle = (low + high + 1) >>> 1;
            if (entry(view, middle).getTime().isAfter(time)) {
                high = middle - 1;
            } else {
                low = middle;
            }
        }
        return low;
    }
}
