package io.waybill.intermezzo.mount;

import static io.waybill.fs.rules.state.Inodes.ROOT;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.LocalAttributes;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.FilesetMirror;
import io.waybill.intermezzo.catalog.InodeNumbers;
import io.waybill.intermezzo.catalog.InodeTree;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/**
 * A view of a mount's index by inode number. Content from another replica gets a new number, as if it had been renamed
 * into place, so an open file stays one version. The caller holds the catalog's monitor.
 */
final class InodeStatusTable {
    private final CacheIndex index;
    private final InodeTree tree;
    private final FilesetMirror mirror;
    private final Inode top =
            new Inode(ROOT, ROOT, "", Kind.FOLDER, false, MountNamespace.now(), Blobs.empty(), "", null);

    InodeStatusTable(CacheCatalog catalog) {
        index = catalog.index();
        tree = index.tree();
        mirror = catalog.mirror();
    }

    /** The inodes with that number: none if it has gone, and several for hard links. */
    List<Inode> namesOf(long number) {
        return number == ROOT
                ? List.of(top)
                : index.numbers().idsOf(number).stream()
                        .flatMap(id -> Stream.ofNullable(tree.get(id)))
                        .toList();
    }

    /** Throws ESTALE for a number that has gone, which makes the kernel look the name up again. */
    InodeStatus of(long number) {
        return of(namesOf(number).stream().findFirst().orElseThrow(() -> new PosixException(Errno.ESTALE)));
    }

    /** A folder that has not been listed gets a link count of one, which tells programs that the count is unknown. */
    InodeStatus of(Inode inode) {
        long id = inode.getId();
        LocalAttributes local = index.numbers().of(inode);
        return new InodeStatus(
                inode,
                local,
                !Inodes.isFolder(inode)
                        ? Math.max(1, namesOf(local.getNumber()).size())
                        : mirror.isListed(id) ? 2 + tree.subfolders(id) : 1);
    }

    InodeStatus ofFolder(long id) {
        return of(requireNonNullElse(tree.get(id), top));
    }

    InodeStatus fresh(Inode inode) {
        return new InodeStatus(inode, InodeNumbers.bare(index.newId(), MountNamespace.now()), 1);
    }

    /** Logs the content and attributes for each name of that number. The root has no record, so its attributes stay local. */
    void update(InodeStatus status) {
        for (Inode name : namesOf(status.number())) {
            if (name.getId() == ROOT) {
                index.numbers()
                        .set(
                                ROOT,
                                status.with(local -> local.setModifiedNanos(status.modifiedNanos()))
                                        .local());
            } else {
                put(status.with(Inodes.filled(name, status.inode())));
            }
        }
    }

    void put(InodeStatus status) {
        Inode before = tree.get(status.inode().getId());
        index.log(status.inode().getId(), status.inode());
        index.numbers().set(status.inode().getId(), status.local());
        touchFolders(before, status.inode());
    }

    void remove(Inode inode) {
        update(of(inode).changedAt(MountNamespace.now()));
        index.log(inode.getId(), null);
        touchFolders(inode, null);
    }

    /** Copies those inodes from the mirror into the index. */
    void copyFromMirror(Collection<Long> ids) {
        List<Long> differing = ids.stream()
                .filter(id -> !Objects.equals(mirror.tree().get(id), tree.get(id)))
                .toList();
        Map<Long, LocalAttributes> locals = new HashMap<>();
        differing.forEach(id -> Optional.ofNullable(mirror.tree().get(id))
                .ifPresent(theirs -> locals.put(id, following(theirs).local())));
        for (long id : differing) {
            Inode before = tree.get(id);
            index.set(id, mirror.tree().get(id));
            index.numbers().set(id, locals.get(id));
            touchFolders(before, mirror.tree().get(id));
        }
    }

    /** An inode that the node has merged into another keeps its number. A change to one hard link splits it from the others. */
    private InodeStatus following(Inode theirs) {
        Inode ours = Optional.ofNullable(tree.get(theirs.getId()))
                .or(() -> Optional.ofNullable(tree.child(theirs.getParent(), theirs.getName()))
                        .filter(merged ->
                                mirror.tree().get(merged.getId()) == null && merged.getKind() == theirs.getKind()))
                .orElse(null);
        if (ours == null) {
            return fresh(theirs);
        }
        InodeStatus old = of(ours);
        InodeStatus next = old.with(theirs);
        boolean timed = ours.getModifiedNanos() != theirs.getModifiedNanos();
        boolean altered = timed || old.mode() != next.mode();
        boolean parted = !Inodes.sameContent(ours, theirs) || (altered && !Inodes.isFolder(ours) && old.links() > 1);
        return !altered && !parted && Inodes.samePlace(ours, theirs)
                ? next
                : next.with(local -> {
                            local.setNumber(parted ? index.newId() : local.getNumber());
                            local.setModifiedNanos(timed ? null : local.getModifiedNanos());
                        })
                        .changedAt(MountNamespace.now());
    }

    private void touchFolders(@Nullable Inode before, @Nullable Inode after) {
        if (before == null || after == null || !Inodes.samePlace(before, after)) {
            long now = MountNamespace.now();
            Stream.concat(Stream.ofNullable(before), Stream.ofNullable(after))
                    .map(Inode::getParent)
                    .distinct()
                    .filter(id -> id == ROOT || tree.get(id) != null)
                    .forEach(id -> index.numbers()
                            .set(
                                    id,
                                    ofFolder(id)
                                            .with(local -> local.setModifiedNanos(now))
                                            .changedAt(now)
                                            .local()));
        }
    }
}
