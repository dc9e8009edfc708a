package io.waybill.fs.rules.state;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.DeadProperties;
import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.FilesetRemoved;
import io.waybill.avro.fs.FolderStamp;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LockCount;
import io.waybill.avro.fs.LockedPath;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.OpenUpload;
import io.waybill.avro.fs.ReplicaProgress;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import java.time.Instant;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Defines the tables that hold a fileset's state, and the common lookups in them. */
public final class FolderTables {
    public static final Key<Fileset> FILESETS = Key.table(16, Fileset.class);

    /** The inodes of the tree, keyed by parent folder and name. */
    public static final Key<Inode> ENTRIES = Key.table(17, Inode.class);

    public static final Key<Slot> SLOTS = Key.table(18, Slot.class);

    /** The graves (tombstones) of deleted folders. A folder comes back if a replica has put something in it. */
    public static final Key<Inode> GRAVES = Key.table(19, Inode.class);

    public static final Key<Merged> MERGERS = Key.table(20, Merged.class);
    public static final Key<LogEntry> LOG = Key.table(21, LogEntry.class);
    public static final Key<ReplicaProgress> REPLICAS = Key.table(22, ReplicaProgress.class);
    public static final Key<Conflict> CONFLICTS = Key.table(23, Conflict.class);
    public static final Key<Conflict> CONFLICTS_BY_WINNER = Key.table(24, Conflict.class);

    public static final Key<FilesetRemoved> REMOVALS = Key.table(25, FilesetRemoved.class);

    /** The WebDAV properties that clients have set, keyed by inode. */
    public static final Key<DeadProperties> PROPERTIES = Key.table(26, DeadProperties.class);

    /** The WebDAV locks, keyed by path. */
    public static final Key<LockedPath> LOCKS = Key.table(27, LockedPath.class);

    public static final Key<LockCount> LOCK_COUNTS = Key.table(28, LockCount.class);

    /** The log position of a replica's last change to a file while the fileset had locks, keyed by inode. */
    public static final Key<LogPosition> OVERTAKEN = Key.table(29, LogPosition.class);

    /** The position of the last log entry that left no stamps. The row exists once stamps are kept. */
    public static final Key<LogPosition> STAMPING = Key.table(30, LogPosition.class);

    /** The stamps of folders, keyed by inode. A folder has none until something changes below it. */
    public static final Key<FolderStamp> FOLDER_STAMPS = Key.table(31, FolderStamp.class);

    /** The stamps of files that have been edited, or created over WebDAV, keyed by inode. */
    public static final Key<FileStamp> FILE_STAMPS = Key.table(32, FileStamp.class);

    /** The log position with which a grave or a merge may be forgotten, keyed by inode. */
    public static final Key<LogPosition> GRAVE_POSITIONS = Key.table(33, LogPosition.class);

    public static final Key<Checksums> CHECKSUMS = Key.table(34, Checksums.class);

    /** The saves that WebDAV clients have in progress, keyed by folder and name. */
    public static final Key<OpenSave> SAVES = Key.table(35, OpenSave.class);

    /** An index of {@link #SAVES}, keyed by the inode that had the name, then by folder and name. */
    public static final Key<Slot> SAVES_BY_FILE = Key.table(36, Slot.class);

    /** The uploads in progress or just failed, keyed by inode and principal. */
    public static final Key<OpenUpload> UPLOADS = Key.table(37, OpenUpload.class);

    public static final List<Key<?>> FILESET_TABLES = List.of(
            FILESETS,
            ENTRIES,
            SLOTS,
            GRAVES,
            MERGERS,
            LOG,
            REPLICAS,
            CONFLICTS,
            CONFLICTS_BY_WINNER,
            PROPERTIES,
            LOCKS,
            LOCK_COUNTS,
            OVERTAKEN,
            STAMPING,
            FOLDER_STAMPS,
            FILE_STAMPS,
            GRAVE_POSITIONS,
            CHECKSUMS,
            SAVES,
            SAVES_BY_FILE,
            UPLOADS);

    private FolderTables() {}

    public static <V extends SpecificRecord> Key<V> row(Key<V> table, View view, long number) {
        return table.and(view.key()).and(number);
    }

    /** Deletes a row only if it exists, because deleting a missing row would still cost a record in the changelog. */
    public static void deleteIfThere(Key<?> key, State state) {
        if (state.get(key) != null) {
            state.delete(key);
        }
    }

    public static Key<Inode> entryKey(View view, long parent, String name) {
        return row(ENTRIES, view, parent).and(name);
    }

    /** Returns a folder's members that sort after a name, in order. */
    public static List<Inode> members(View view, long folder, String after, int limit) {
        return view.scan(
                row(ENTRIES, view, folder), entryKey(view, folder, after).next(), limit);
    }

    public static List<LogEntry> entriesAfter(long after, int limit, View view) {
        return view.scan(LOG.and(view.key()), row(LOG, view, after).next(), limit);
    }

    public static @Nullable Fileset fileset(View view) {
        return view.get(FILESETS.and(view.key()));
    }

    public static ReplicaProgress progress(View view, String replica) {
        return requireNonNullElse(
                view.get(REPLICAS.and(view.key()).and(replica)),
                new ReplicaProgress(replica, 0L, 0L, 0L, Instant.EPOCH, List.of()));
    }

    public static List<Rulebook.KeyRange> logUpTo(String fileset, long position) {
        return List.of(
                new Rulebook.KeyRange(LOG.and(fileset).and(0), LOG.and(fileset).and(position)));
    }

    public static LogEntry entry(View view, long position) {
        return requireNonNull(view.get(row(LOG, view, position)));
    }

    /** Returns the position of the last log entry that is not later than the time, among those that are kept. */
    public static long positionAt(Instant time, Fileset fileset, View view) {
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
