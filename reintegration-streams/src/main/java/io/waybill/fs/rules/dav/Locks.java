package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderTables.LOCKS;
import static io.waybill.fs.rules.FolderTables.LOCK_COUNTS;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.LockCount;
import io.waybill.avro.fs.LockedPath;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Finds a fileset's locks. One whose time is up counts no longer, though its row waits for the timer. */
final class Locks {
    static final int MAX = 2048;

    private final View view;

    Locks(View view) {
        this.view = view;
    }

    static Key<LockedPath> key(View view, String path) {
        return LOCKS.and(view.key()).and(path);
    }

    int count() {
        LockCount count = view.get(LOCK_COUNTS.and(view.key()));
        return count == null ? 0 : count.getLocks();
    }

    /** Those that were taken on that very path, and bind. */
    List<WriteLock> at(String path) {
        return lasting(path).filter(lock -> !lock.getSuspended()).toList();
    }

    List<WriteLock> suspendedAt(String path) {
        return lasting(path).filter(WriteLock::getSuspended).toList();
    }

    /** On any path. */
    Stream<WriteLock> suspended() {
        return all().filter(lock -> lock.getSuspended() && lasts(lock));
    }

    /** The nearest come first. */
    List<WriteLock> covering(String path) {
        List<WriteLock> found = new ArrayList<>(at(path));
        for (String above = path; !above.isEmpty(); ) {
            above = TreePaths.parentOf(above);
            at(above).stream().filter(WriteLock::getDeep).forEach(found::add);
        }
        return found;
    }

    List<WriteLock> below(String path) {
        return all().filter(lock -> !lock.getPath().equals(path) && TreePaths.isWithin(lock.getPath(), path))
                .filter(lock -> lasts(lock) && !lock.getSuspended())
                .toList();
    }

    /** With those that are suspended, and those whose time is up. */
    Stream<WriteLock> all() {
        Key<LockedPath> prefix = LOCKS.and(view.key());
        return count() == 0
                ? Stream.empty()
                : view.scan(prefix, prefix, MAX).stream().flatMap(row -> row.getLocks().stream());
    }

    boolean lasts(WriteLock lock) {
        return lock.getExpires().isAfter(view.sureTime());
    }

    boolean isTimeFixed(String path) {
        return !at(path).isEmpty() && requireNonNull(view.get(key(view, path))).getTimeFixed();
    }

    private Stream<WriteLock> lasting(String path) {
        LockedPath row = count() == 0 ? null : view.get(key(view, path));
        return row == null ? Stream.empty() : row.getLocks().stream().filter(this::lasts);
    }
}
