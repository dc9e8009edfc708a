package io.waybill.intermezzo.catalog;

import static io.waybill.fs.rules.state.Inodes.sameContent;
import static io.waybill.fs.rules.state.Inodes.samePlace;
import static io.waybill.fs.rules.state.Inodes.withAttributes;
import static io.waybill.fs.rules.state.Inodes.withId;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import java.util.Objects;

/** Matches the files that a scan finds with inodes that the fileset has already, so that they are not sent again. */
public final class InodeMatcher {
    private final CacheCatalog catalog;
    private final CacheIndex index;
    private final InodeTree known;

    public InodeMatcher(CacheCatalog catalog) {
        this.catalog = catalog;
        index = catalog.index();
        known = index.tree();
    }

    /** Adopts the fileset's inode for a local file, and logs only a change of permissions. Returns whether the two differ. */
    public boolean adopt(Inode ours, Inode theirs) {
        Inode before = known.get(ours.getId());
        boolean ownMode = before == null || !Objects.equals(before.getPermissions(), ours.getPermissions());
        Inode bare = Inodes.withPermissions(ours, null);
        Inode kept = theirs.getPermissions() == null ? bare : ours;
        index.set(ours.getId(), kept.equals(theirs) ? theirs : kept);
        if (ownMode && !Inodes.joinedBy(theirs, ours).equals(theirs)) {
            index.expect(ours.getId(), withAttributes(bare, theirs.getExecutable(), bare.getModifiedNanos()));
        }
        return before == null
                && !(Inodes.isFile(ours)
                        ? kept.equals(theirs)
                        : Objects.equals(kept.getPermissions(), theirs.getPermissions()));
    }

    /** Gives a new inode an id, which is the fileset's if that has the same content in the same place. */
    public Inode named(Inode fresh) {
        synchronized (catalog) {
            Inode theirs = catalog.mirror().tree().child(fresh.getParent(), fresh.getName());
            boolean same = theirs != null
                    && sameContent(theirs, fresh)
                    && known.get(theirs.getId()) == null
                    && isAdoptable(theirs.getId());
            return theirs != null && same
                    ? withId(fresh, theirs.getId())
                    : withId(fresh, index.idFor(fresh.getParent(), fresh.getName(), fresh.getKind()));
        }
    }

    /** Whether the fileset has this change already. This is how a scan repairs the index after a crash or a wipe. */
    public boolean isInMirror(Inode now) {
        Inode theirs = catalog.mirror().tree().get(now.getId());
        Inode before = known.get(now.getId());
        return theirs != null
                && isAdoptable(now.getId())
                && samePlace(theirs, now)
                && sameContent(theirs, now)
                && (before == null || !samePlace(before, now) || !sameContent(before, now) || theirs.equals(now));
    }

    private boolean isAdoptable(long id) {
        return catalog.isMirrorCurrent() && !index.isUnsent(id);
    }
}
