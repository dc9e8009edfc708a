package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderTables.LOCK_COUNTS;
import static io.waybill.fs.rules.state.FolderTables.OVERTAKEN;
import static io.waybill.fs.rules.state.FolderTables.PROPERTIES;
import static io.waybill.fs.rules.state.FolderTables.deleteIfThere;
import static io.waybill.fs.rules.state.FolderTables.row;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.ChecksumsNoted;
import io.waybill.avro.fs.DeadProperties;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.ExpireLocks;
import io.waybill.avro.fs.FileOvertaken;
import io.waybill.avro.fs.FolderStamp;
import io.waybill.avro.fs.FolderTimeSet;
import io.waybill.avro.fs.LockCount;
import io.waybill.avro.fs.LockGranted;
import io.waybill.avro.fs.LockRefreshed;
import io.waybill.avro.fs.LockReleased;
import io.waybill.avro.fs.LockSuspended;
import io.waybill.avro.fs.LockedPath;
import io.waybill.avro.fs.LocksReviewed;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.PropertiesPatched;
import io.waybill.avro.fs.SaveTimeFixed;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.time.Instant;
import java.util.List;
import java.util.function.UnaryOperator;

/** Applies events to the rows of WebDAV locks, properties and checksums. */
public final class DavChanges {
    /** The name of the one timer for all of a fileset's locks. */
    public static final String REVIEW = "locks";

    private DavChanges() {}

    /** Updates the WebDAV rows for a change of the tree that has the given log position. */
    public static void modified(Modified event, long position, State state) {
        Modification record = event.getModification();
        long id = Inodes.idOf(record);
        if (record.getOperation() == Operation.UNLINK || record.getOperation() == Operation.CLOSE) {
            deleteIfThere(row(FolderTables.CHECKSUMS, state, id), state);
        }
        if (record.getOperation() == Operation.UNLINK) {
            SaveChanges.fileDeleted(record.getBefore(), event.getReplica().equals(Inodes.WEBDAV_REPLICA), state);
        }
        if (record.getAfter() == null) {
            deleteIfThere(row(PROPERTIES, state, id), state);
            deleteIfThere(row(OVERTAKEN, state, id), state);
        } else if (Inodes.isFile(record.getAfter())
                && record.getOperation() != Operation.SETATTR
                && new WriteLocks(state).count() > 0) {
            if (!event.getReplica().equals(Inodes.WEBDAV_REPLICA)
                    && !event.getReplica().isEmpty()) {
                state.put(row(OVERTAKEN, state, id), new LogPosition(position));
            } else if (record.getOperation() == Operation.CLOSE) {
                deleteIfThere(row(OVERTAKEN, state, id), state);
                fixTime(event.getPath(), false, state);
            }
        }
    }

    static void propertiesPatched(PropertiesPatched event, State state) {
        List<DeadProperty> all = PropertyRules.patched(PropertyRules.of(event.getId(), state), event.getChanges());
        if (all.isEmpty()) {
            state.delete(row(PROPERTIES, state, event.getId()));
        } else {
            state.put(row(PROPERTIES, state, event.getId()), new DeadProperties(all));
        }
    }

    static void lockGranted(LockGranted event, State state) {
        WriteLock lock = event.getLock();
        changeLocks(lock.getPath(), locks -> Lists.plus(locks, lock), state);
        count(1, lock.getExpires(), state);
    }

    static void lockRefreshed(LockRefreshed event, State state) {
        changeLock(event.getPath(), event.getToken(), lock -> lock.setExpires(event.getExpires()), state);
        count(0, event.getExpires(), state);
    }

    static void lockSuspended(LockSuspended event, State state) {
        changeLock(event.getPath(), event.getToken(), lock -> lock.setSuspended(event.getSuspended()), state);
    }

    static void fileOvertaken(FileOvertaken event, State state) {
        state.put(
                row(OVERTAKEN, state, event.getId()),
                new LogPosition(requireNonNull(FolderTables.fileset(state)).getPosition()));
    }

    static void folderTimeSet(FolderTimeSet event, State state) {
        Key<FolderStamp> key = row(FolderTables.FOLDER_STAMPS, state, event.getId());
        FolderStamp old = requireNonNullElse(state.get(key), new FolderStamp(0L, 0L, 0));
        state.put(key, new FolderStamp(old.getPosition(), event.getModifiedNanos(), old.getLongestPath()));
    }

    static void checksumsNoted(ChecksumsNoted event, State state) {
        state.put(row(FolderTables.CHECKSUMS, state, event.getFile()), event.getChecksums());
    }

    static void lockReleased(LockReleased event, State state) {
        changeLocks(
                event.getPath(),
                locks -> locks.stream()
                        .filter(lock -> !lock.getToken().equals(event.getToken()))
                        .toList(),
                state);
        count(-1, Instant.MAX, state);
    }

    static void locksReviewed(LocksReviewed event, State state) {
        state.put(LOCK_COUNTS.and(state.key()), new LockCount(new WriteLocks(state).count(), event.getNext()));
        state.plan(REVIEW, event.getNext(), new ExpireLocks());
    }

    static void saveTimeFixed(SaveTimeFixed event, State state) {
        fixTime(event.getPath(), true, state);
    }

    private static void fixTime(String path, boolean fixed, State state) {
        LockedPath row = state.get(WriteLocks.key(state, path));
        if (row != null && row.getTimeFixed() != fixed) {
            state.put(WriteLocks.key(state, path), new LockedPath(path, row.getLocks(), fixed));
        }
    }

    private static void changeLock(String path, String token, UnaryOperator<WriteLock.Builder> change, State state) {
        changeLocks(
                path,
                locks -> locks.stream()
                        .map(lock -> lock.getToken().equals(token)
                                ? change.apply(WriteLock.newBuilder(lock)).build()
                                : lock)
                        .toList(),
                state);
    }

    private static void changeLocks(String path, UnaryOperator<List<WriteLock>> change, State state) {
        Key<LockedPath> key = WriteLocks.key(state, path);
        LockedPath row = requireNonNullElse(state.get(key), new LockedPath(path, List.of(), false));
        List<WriteLock> locks = change.apply(row.getLocks());
        if (locks.isEmpty()) {
            state.delete(key);
        } else {
            state.put(key, new LockedPath(path, locks, row.getTimeFixed()));
        }
    }

    /** Adjusts the number of locks, and brings the expiry timer forward if a lock now ends before it. */
    private static void count(int more, Instant end, State state) {
        Key<LockCount> key = LOCK_COUNTS.and(state.key());
        LockCount before = state.get(key);
        int locks = (before == null ? 0 : before.getLocks()) + more;
        if (locks == 0) {
            state.delete(key);
            state.drop(REVIEW);
        } else if (before == null || end.isBefore(before.getReview())) {
            state.put(key, new LockCount(locks, end));
            state.plan(REVIEW, end, new ExpireLocks());
        } else {
            state.put(key, new LockCount(locks, before.getReview()));
        }
    }
}
