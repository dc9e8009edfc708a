package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderTables.LOCKS;
import static io.waybill.fs.rules.state.FolderTables.LOCK_COUNTS;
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

/** Looks up a fileset's WebDAV locks. An expired lock no longer counts, although its row stays until the timer fires. */
final class WriteLocks {
    static final int MAX = 2048;

    private final View view;

    WriteLocks(View view) {
        this.view = view;
    }

    static Key<LockedPath> key(View view, String path) {
        return LOCKS.and(view.key()).and(path);
    }

    int count() {
        LockCount count = view.get(LOCK_COUNTS.and(view.key()));
        return count == null ? 0 : count.getLocks();
    }

    /** Returns the locks that were taken on exactly this path, and are neither expired nor suspended. */
    List<WriteLock> at(String path) {
        return unexpiredAt(path).filter(lock -> !lock.getSuspended()).toList();
    }

    List<WriteLock> suspendedAt(String path) {
        return unexpiredAt(path).filter(WriteLock::getSuspended).toList();
    }

    /** Returns the suspended locks on all paths that have not expired. */
    Stream<WriteLock> suspended() {
        return all().filter(lock -> lock.getSuspended() && isUnexpired(lock));
    }

    /** Returns the locks on the path and the deep locks on the folders above it, nearest first. */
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
                .filter(lock -> isUnexpired(lock) && !lock.getSuspended())
                .toList();
    }

    /** Returns every stored lock, including the suspended and the expired ones. */
    Stream<WriteLock> all() {
        Key<LockedPath> prefix = LOCKS.and(view.key());
        return count() == 0
                ? Stream.empty()
                : view.scan(prefix, prefix, MAX).stream().flatMap(row -> row.getLocks().stream());
    }

    boolean isUnexpired(WriteLock lock) {
        return lock.getExpires().isAfter(view.sureTime());
    }

    boolean isTimeFixed(String path) {
        return !at(path).isEmpty() && requireNonNull(view.get(key(view, path))).getTimeFixed();
    }

    private Stream<WriteLock> unexpiredAt(String path) {
        LockedPath row = count() == 0 ? null : view.get(key(view, path));
        return row == null ? Stream.empty() : row.getLocks().stream().filter(this::isUnexpired);
    }
}
