package io.waybill.intermezzo.sync;

import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.isFolder;
import static io.waybill.fs.rules.state.Inodes.moved;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.IgnoredInodes;
import io.waybill.intermezzo.catalog.InodeMatcher;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Compares a synced folder's listings with the index. A file is identified by its path, so a save through a temporary
 * file is an update, and failing that by its content, so a move is a rename. A folder is identified by its inode number
 * first. Nothing is recorded until the end.
 */
final class ScanComparison {
    private record Entered(long id, String path, long disk, Iterator<FileListing> unvisited) {}

    /** An inode number, on the disk that is mounted on the folder with that id. */
    private record Numbered(long disk, long inode) {}

    private final InodeReader files;
    private final DeleteGuard guard;
    private final CacheCatalog catalog;
    private final CacheIndex index;
    private final InodeTree known;
    private final InodeMatcher matcher;
    private final ScanChanges changes;
    private final FileListing.Reader reader;
    private final PathErrors problems;
    private final Map<Numbered, Long> foldersByInode = new HashMap<>();
    private final Deque<Entered> entered = new ArrayDeque<>();
    private boolean unsteady;

    /** Only the agent's thread changes a synced folder's index, so this reads it without the monitor. */
    ScanComparison(
            InodeReader files,
            CacheCatalog catalog,
            SyncScope scope,
            FileListing.Reader reader,
            DeleteGuard guard,
            PathErrors problems) {
        this.files = files;
        this.guard = guard;
        this.catalog = catalog;
        this.reader = reader;
        this.problems = problems;
        index = catalog.index();
        known = index.tree();
        matcher = new InodeMatcher(catalog);
        changes = new ScanChanges(files, catalog, matcher, scope, guard, problems);
    }

    /** Compares a listing of the whole tree, which is needed to find moved folders. */
    void compareAll(List<FileListing> top) {
        for (Inode inode : known.all()) {
            Stamp stamp = index.stamp(inode.getId());
            if (isFolder(inode) && stamp != null && !FileStamps.isMountPoint(stamp)) {
                foldersByInode.put(
                        new Numbered(FolderDisks.topOf(inode.getId(), known, index), stamp.getInode()), inode.getId());
            }
        }
        compare(ROOT, "", top);
    }

    void compare(long folder, String path, List<FileListing> listings) {
        entered.push(new Entered(folder, path, FolderDisks.topOf(folder, known, index), listings.iterator()));
        while (!entered.isEmpty()) {
            Entered at = entered.element();
            if (at.unvisited().hasNext()) {
                see(at.id(), at.path(), at.unvisited().next());
            } else {
                entered.pop();
                known.children(at.id()).stream()
                        .filter(child -> !changes.claimed.contains(child.getId()))
                        .forEach(child -> changes.missing.put(child, TreePaths.join(at.path(), child.getName())));
            }
        }
    }

    void see(long folder, String path, FileListing listing) {
        Stamp stamp = listing.stamp();
        followAgain(index.ignored().at(folder, listing.name()), stamp);
        Inode before = known.child(folder, listing.name());
        if (stamp == null) {
            keep(before);
        } else if (FileStamps.kindOf(stamp) == Kind.FOLDER) {
            seeFolder(folder, TreePaths.join(path, listing.name()), listing, stamp, before);
        } else {
            seeFile(folder, TreePaths.join(path, listing.name()), stamp, before);
        }
    }

    /** Whether a file changed while it was being read. */
    boolean wasUnsteady() {
        return unsteady;
    }

    void record() {
        unsteady |= !changes.record();
    }

    /** Puts an inode that is no longer ignored back into the index, if it has not changed here since. */
    private void followAgain(IgnoredInodes.@Nullable Entry was, @Nullable Stamp found) {
        if (was != null
                && known.child(was.inode().getParent(), was.inode().getName()) == null
                && (isFolder(was.inode())
                        ? FileStamps.isSameFolder(was.stamp(), found)
                        : was.stamp().equals(found))) {
            synchronized (catalog) {
                index.set(was.inode().getId(), was.inode());
                index.setStamp(was.inode().getId(), was.stamp());
            }
        }
    }

    private void seeFolder(long parent, String path, FileListing listing, Stamp stamp, @Nullable Inode before) {
        boolean mounted = files.isMountPoint(path);
        stamp.setMountPoint(mounted ? true : null);
        long disk = entered.isEmpty() ? ROOT : entered.element().disk();
        Inode same;
        if (before != null
                && isFolder(before)
                && !changes.claimed.contains(before.getId())
                && (mounted || FileStamps.isMountPoint(index.stamp(before.getId())))) {
            same = before;
            if (hasLostItsDisk(before, listing, stamp) && guard.holdsDisk(before.getId(), path)) {
                keep(before);
                return;
            }
        } else {
            Long moved = mounted ? null : foldersByInode.get(new Numbered(disk, stamp.getInode()));
            same = moved != null && !changes.claimed.contains(moved)
                    ? known.get(moved)
                    : hasStayed(before, stamp) ? before : null;
        }
        Stamp old = same == null ? null : index.stamp(same.getId());
        Inode found = files.folder(parent, path, stamp);
        Inode now = same != null ? files.nextVersion(same, old, found, stamp) : matcher.named(found);
        changes.claimed.add(now.getId());
        if (mounted && old != null && !FileStamps.isMountPoint(old) && !FileStamps.isSameFolder(old, stamp)) {
            changes.newDisks.add(now.getId());
        }
        if (!now.equals(same)
                || old == null
                || !FileStamps.isSameFolder(old, stamp)
                || old.getMode() != stamp.getMode()
                || FileStamps.isMountPoint(old) != mounted) {
            changes.changed.add(new ScanChanges.Seen(now, stamp));
            files.noteName(path);
        }
        if (listing.children() != null) {
            entered.push(new Entered(
                    now.getId(),
                    path,
                    mounted ? now.getId() : disk,
                    listing.children().iterator()));
        }
    }

    /** An unmounted disk is lost if any entry is missing. A mounted one is lost only if it has none of the known entries. */
    private boolean hasLostItsDisk(Inode folder, FileListing listing, Stamp found) {
        Stamp old = index.stamp(folder.getId());
        if (!FileStamps.isMountPoint(old) || listing.children() == null) {
            return FileStamps.isMountPoint(old) && !FileStamps.isMountPoint(found);
        }
        long had = known.children(folder.getId()).size();
        long has = listing.children().stream()
                .filter(child -> known.child(folder.getId(), child.name()) != null)
                .count();
        return FileStamps.isMountPoint(found)
                ? has == 0
                        && had > 0
                        && (known.bottomUp(folder, any -> true).size() > 2 || !FileStamps.isSameFolder(old, found))
                : has < had;
    }

    private boolean hasStayed(@Nullable Inode before, Stamp found) {
        if (before == null || !isFolder(before) || changes.claimed.contains(before.getId())) {
            return false;
        }
        Stamp stamp = index.stamp(before.getId());
        return stamp == null
                || stamp.getInode() == found.getInode()
                || !reader.folderInodes().contains(stamp.getInode());
    }

    private void seeFile(long parent, String path, Stamp stamp, @Nullable Inode before) {
        Inode same = before != null && before.getKind() == FileStamps.kindOf(stamp) ? before : null;
        keep(same);
        if (same != null && stamp.equals(index.stamp(same.getId()))) {
            return;
        }
        if (same != null && hasLostContent(same, stamp)) {
            changes.emptied.put(path, new ScanChanges.Seen(Inodes.withContent(same, Blobs.empty()), stamp));
            return;
        }
        try {
            Inode found = files.fileOrLink(parent, path, stamp);
            if (found == null) {
                unsteady = true;
                keep(before);
            } else if (same == null) {
                changes.arrivals.add(new ScanChanges.Seen(found, stamp));
            } else {
                changes.changed.add(
                        new ScanChanges.Seen(files.nextVersion(same, index.stamp(same.getId()), found, stamp), stamp));
            }
        } catch (IOException e) {
            problems.report(path, e);
            keep(before);
        }
    }

    /** Emptying a file advances its change time. Only a power cut leaves it empty with its old times. */
    private boolean hasLostContent(Inode file, Stamp found) {
        Stamp old = index.stamp(file.getId());
        return old != null
                && old.getSize() > 0
                && found.getSize() == 0
                && found.getInode() == old.getInode()
                && found.getChangedNanos() <= old.getChangedNanos()
                && found.getModifiedNanos() <= old.getModifiedNanos();
    }

    private void keep(@Nullable Inode inode) {
        if (inode != null) {
            changes.claimed.add(inode.getId());
        }
    }
}
