package io.waybill.intermezzo.catalog;

import io.waybill.avro.fs.Inode;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** A cache's copy of the fileset's inodes at one log position. A partial mirror has only the folders that it has listed. */
public final class FilesetMirror {
    private final InodeTree tree = new InodeTree();
    private final Set<Long> listed = new HashSet<>();
    private final boolean partial;
    private final LongConsumer changed;

    FilesetMirror(boolean partial, LongConsumer changed) {
        this.partial = partial;
        this.changed = changed;
    }

    public InodeTree tree() {
        return tree;
    }

    public boolean isListed(long folder) {
        return !partial || listed.contains(folder);
    }

    /** Marks a folder as listed, so that the mirror follows its entries from now on. */
    public void list(long folder) {
        listed.add(folder);
        changed.accept(folder);
    }

    public boolean isPartial() {
        return partial;
    }

    Set<Long> listed() {
        return listed;
    }

    public void set(long id, @Nullable Inode inode) {
        Inode kept = inode != null && isListed(inode.getParent()) ? inode : null;
        if (!Objects.equals(kept, tree.get(id))) {
            tree.set(id, kept);
            changed.accept(id);
        }
    }

    public void clear() {
        List.copyOf(tree.all()).forEach(inode -> set(inode.getId(), null));
        listed.forEach(changed::accept);
        listed.clear();
    }
}
