package io.waybill.intermezzo.catalog;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;

/**
 * Finds the inodes that must not change while a cache with unsent work follows the fileset: the inodes of that work,
 * and those whose change would collide with it. The caller holds the catalog's monitor.
 */
public final class PinnedInodes {
    private final InodeTree local;
    private final InodeTree remote;
    private final Set<Long> pinned = new HashSet<>();
    private final Set<Long> climbed = new HashSet<>();
    private final Deque<Long> queue = new ArrayDeque<>();

    private PinnedInodes(CacheCatalog catalog) {
        local = catalog.index().tree();
        remote = catalog.mirror().tree();
    }

    public static Set<Long> of(CacheCatalog catalog) {
        PinnedInodes found = new PinnedInodes(catalog);
        catalog.index().unsent().forEach(found::pin);
        while (!found.queue.isEmpty()) {
            found.spreadFrom(found.queue.pop());
        }
        return found.pinned;
    }

    private void spreadFrom(long id) {
        Inode inode = local.get(id);
        if (inode == null) {
            remote.children(id).forEach(orphan -> pin(orphan.getId()));
            return;
        }
        Optional.ofNullable(remote.child(inode.getParent(), inode.getName())).ifPresent(rival -> pin(rival.getId()));
        for (Inode above = local.get(inode.getParent());
                above != null && climbed.add(above.getId());
                above = local.get(above.getParent())) {
            Inode theirs = remote.get(above.getId());
            if (theirs == null || !Inodes.samePlace(above, theirs)) {
                pin(above.getId());
            }
        }
    }

    private void pin(long id) {
        if (pinned.add(id)) {
            queue.push(id);
        }
    }
}
