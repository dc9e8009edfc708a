package io.waybill.intermezzo.sync;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.Catalog;
import io.waybill.intermezzo.catalog.Index;
import io.waybill.intermezzo.catalog.InodeTree;
import io.waybill.intermezzo.catalog.PinnedInodes;
import io.waybill.intermezzo.catalog.Planner;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What has to happen on disk for a folder to equal its part of the mirror, but for its pinned inodes. Hold the catalog's monitor. */
final class Difference {
    private final Catalog catalog;
    private final Scope scope;
    private final Index index;
    private final InodeTree remote;
    private final Predicate<Inode> covered;

    private Difference(Catalog catalog, Scope scope) {
        this.catalog = catalog;
        this.scope = scope;
        index = catalog.index();
        remote = catalog.mirror().tree();
        covered = scope.over(remote);
    }

    static List<Modification> plan(Catalog catalog, Scope scope) {
        Difference difference = new Difference(catalog, scope);
        Set<Long> pinned = PinnedInodes.of(catalog);
        for (Deque<Long> ahead = new ArrayDeque<>(catalog.stale()); !ahead.isEmpty(); ) {
            long id = ahead.pop();
            if (!pinned.contains(id)) {
                difference.takeMergedId(id, ahead);
            }
        }
        List.copyOf(catalog.stale()).forEach(difference::markAllBelow);
        Map<Long, Planner.Change> changes = new LinkedHashMap<>();
        for (long id : catalog.stale()) {
            Inode before = difference.index.tree().get(id);
            Inode after = difference.wanted(id);
            if (!Objects.equals(before, after)) {
                changes.put(id, new Planner.Change(before, after));
            }
        }
        catalog.stale().retainAll(changes.keySet());
        changes.keySet().removeAll(pinned);
        return Planner.plan(changes, difference.remote);
    }

    /** What the fileset has under another id in the same place needs no new folder, and perhaps no new file. */
    private void takeMergedId(long id, Deque<Long> ahead) {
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
            ahead.push(child.getId());
        }
    }

    /** A folder that moves can take what is in it into the scope, or out of it. */
    private void markAllBelow(long id) {
        Inode ours = index.tree().get(id);
        Inode theirs = remote.get(id);
        if (!scope.isWhole() && theirs != null && Inodes.isFolder(theirs) && !theirs.equals(ours)) {
            remote.forEachBelow(id, inode -> catalog.stale().add(inode.getId()));
        }
    }

    private @Nullable Inode wanted(long id) {
        Inode inode = remote.get(id);
        return inode != null && covered.test(inode) ? inode : null;
    }
}
