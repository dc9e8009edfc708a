package io.waybill.intermezzo.sync;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.InodeTree;
import io.waybill.intermezzo.catalog.ModificationPlanner;
import io.waybill.intermezzo.catalog.PinnedInodes;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Plans the records that make a synced folder equal the mirror (its copy of the fileset's tree), except for pinned
 * inodes. The caller must synchronize on the catalog.
 */
final class FolderDiff {
    private final CacheCatalog catalog;
    private final SyncScope scope;
    private final CacheIndex index;
    private final InodeTree remote;
    private final Predicate<Inode> covered;

    private FolderDiff(CacheCatalog catalog, SyncScope scope) {
        this.catalog = catalog;
        this.scope = scope;
        index = catalog.index();
        remote = catalog.mirror().tree();
        covered = scope.inodeFilter(remote);
    }

    static List<Modification> plan(CacheCatalog catalog, SyncScope scope) {
        FolderDiff difference = new FolderDiff(catalog, scope);
        Set<Long> pinned = PinnedInodes.of(catalog);
        for (Deque<Long> queue = new ArrayDeque<>(catalog.stale()); !queue.isEmpty(); ) {
            long id = queue.pop();
            if (!pinned.contains(id)) {
                difference.takeMergedId(id, queue);
            }
        }
        List.copyOf(catalog.stale()).forEach(difference::markAllBelow);
        Map<Long, ModificationPlanner.Change> changes = new LinkedHashMap<>();
        for (long id : catalog.stale()) {
            Inode before = difference.index.tree().get(id);
            Inode after = difference.wanted(id);
            if (!Objects.equals(before, after)) {
                changes.put(id, new ModificationPlanner.Change(before, after));
            }
        }
        catalog.stale().retainAll(changes.keySet());
        changes.keySet().removeAll(pinned);
        return ModificationPlanner.plan(changes, difference.remote);
    }

    /** Adopts the id that the fileset has for the same name and kind, so that the folder or file need not be made again. */
    private void takeMergedId(long id, Deque<Long> queue) {
        Inode ours = index.tree().get(id);
        Inode theirs = ours == null || remote.get(id) != null ? null : remote.child(ours.getParent(), ours.getName());
        if (ours == null
                || theirs == null
                || theirs.getKind() != ours.getKind()
                || index.tree().get(theirs.getId()) != null) {
            return;
        }
        Stamp stamp = index.stamp(id);
        index.set(id, null);
        index.set(theirs.getId(), Inodes.withId(ours, theirs.getId()));
        index.setStamp(theirs.getId(), stamp);
        for (Inode child : List.copyOf(index.tree().children(id))) {
            index.set(child.getId(), Inodes.moved(child, theirs.getId(), child.getName()));
            queue.push(child.getId());
        }
    }

    /** A folder that moves can take what is in it into the scope, or out of it. */
    private void markAllBelow(long id) {
        Inode ours = index.tree().get(id);
        Inode theirs = remote.get(id);
        if (!scope.coversEverything() && theirs != null && Inodes.isFolder(theirs) && !theirs.equals(ours)) {
            remote.forEachBelow(id, inode -> catalog.stale().add(inode.getId()));
        }
    }

    private @Nullable Inode wanted(long id) {
        Inode inode = remote.get(id);
        return inode != null && covered.test(inode) ? inode : null;
    }
}
