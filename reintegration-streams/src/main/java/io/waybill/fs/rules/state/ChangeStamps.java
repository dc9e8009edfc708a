package io.waybill.fs.rules.state;

import static io.waybill.fs.rules.state.FolderTables.FILE_STAMPS;
import static io.waybill.fs.rules.state.FolderTables.FOLDER_STAMPS;
import static io.waybill.fs.rules.state.FolderTables.row;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.FolderStamp;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import java.util.Objects;

/**
 * Maintains the stamps (log position and time of the last change) by which callers notice that a file or folder has
 * changed. A fileset has stamps from its first change under the third edition of the rules. Earlier events write none.
 */
public final class ChangeStamps {
    private ChangeStamps() {}

    public static boolean areKept(View view) {
        return view.get(FolderTables.STAMPING.and(view.key())) != null;
    }

    public static void started(State state) {
        state.put(
                FolderTables.STAMPING.and(state.key()),
                new LogPosition(requireNonNull(FolderTables.fileset(state)).getPosition()));
    }

    /** Updates the stamps for a change of the tree that has the given log position. */
    public static void modified(Modified event, long position, State state) {
        Inode before = event.getModification().getBefore();
        Inode after = event.getModification().getAfter();
        if (before != null && (after == null || before.getParent() != after.getParent())) {
            stampFolders(before.getParent(), 0, position, state);
        }
        if (after == null) {
            Key<?> stamp = Inodes.isFolder(requireNonNull(before))
                    ? row(FOLDER_STAMPS, state, before.getId())
                    : row(FILE_STAMPS, state, before.getId());
            FolderTables.deleteIfThere(stamp, state);
            return;
        }
        stampFolders(
                after.getParent(), PathLengths.step(after.getName()) + longestPathBelow(after, state), position, state);
        if (Inodes.isFile(after)) {
            stampFile(event, position, state);
        }
    }

    /** Returns the longest path below a folder, in bytes, of all that were stamped there, even if deleted since. */
    static int longestPathBelow(Inode inode, View view) {
        FolderStamp stamp = Inodes.isFolder(inode) ? view.get(row(FOLDER_STAMPS, view, inode.getId())) : null;
        return stamp == null ? 0 : stamp.getLongestPath();
    }

    private static void stampFolders(long nearest, int pathBytes, long position, State state) {
        long nanos = Inodes.nanosOf(state.now());
        long folder = nearest;
        int below = pathBytes;
        for (int depth = 0; depth <= TreeDraft.MAX_DEPTH; depth++) {
            Key<FolderStamp> key = row(FOLDER_STAMPS, state, folder);
            FolderStamp old = state.get(key);
            state.put(
                    key, new FolderStamp(position, nanos, old == null ? below : Math.max(below, old.getLongestPath())));
            Slot slot = folder == Inodes.ROOT ? null : state.get(row(FolderTables.SLOTS, state, folder));
            if (slot == null) {
                return;
            }
            folder = slot.getParent();
            below += PathLengths.step(slot.getName());
        }
    }

    private static void stampFile(Modified event, long position, State state) {
        Modification record = event.getModification();
        Inode before = record.getBefore();
        boolean overWebDav = event.getReplica().equals(Inodes.WEBDAV_REPLICA);
        if (before == null && !overWebDav) {
            return;
        }
        Key<FileStamp> key = row(FILE_STAMPS, state, Inodes.idOf(record));
        FileStamp old = state.get(key);
        boolean borrowed = old != null
                && before != null
                && old.getBorrowedPermissions()
                && Objects.equals(before.getPermissions(), record.getAfter().getPermissions());
        if (before == null || record.getOperation() == Operation.CLOSE) {
            state.put(
                    key,
                    new FileStamp(
                            position,
                            state.now(),
                            !overWebDav && !event.getReplica().isEmpty(),
                            before == null ? null : Inodes.timeOf(before).getEpochSecond(),
                            borrowed));
        } else if (old != null && old.getBorrowedPermissions() != borrowed) {
            state.put(
                    key, FileStamp.newBuilder(old).setBorrowedPermissions(false).build());
        }
    }
}
