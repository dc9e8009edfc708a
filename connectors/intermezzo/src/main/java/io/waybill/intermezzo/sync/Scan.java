package io.waybill.intermezzo.sync;

import static io.waybill.fs.Inodes.ROOT;
import static io.waybill.fs.Inodes.isFolder;
import static io.waybill.fs.Inodes.moved;
import static io.waybill.fs.Inodes.sameContent;
import static io.waybill.fs.Inodes.samePlace;
import static io.waybill.fs.Inodes.withAttributes;
import static io.waybill.fs.Inodes.withId;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.eventlog.trees.Disk;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.Inodes;
import io.waybill.intermezzo.cache.Catalog;
import io.waybill.intermezzo.cache.Index;
import io.waybill.intermezzo.cache.InodeTree;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Compares listings with the index. A file is known by its place, so a save through a temporary file is an update, and
 * failing that by its content, so a rename is one. A folder is known by its inode number first. Nothing is recorded
 * until the end.
 */
final class Scan {
    private record Seen(Inode inode, Stamp stamp) {}

    /** Empty files are all alike, so those go by their inode numbers. */
    private record Likeness(Kind kind, Blob content, String target, long inode) {
        static Likeness of(Inode inode, @Nullable Stamp stamp) {
            return new Likeness(
                    inode.getKind(),
                    inode.getContent(),
                    inode.getTarget(),
                    stamp != null && stamp.getSize() == 0 ? stamp.getInode() : 0);
        }
    }

    private final Path root;
    private final Catalog catalog;
    private final Index index;
    private final InodeTree known;
    private final Scope scope;
    private final Listing.Reader reader;
    private final Problems problems;
    private final Map<Long, Long> foldersByInode = new HashMap<>();
    private final Set<Long> claimed = new HashSet<>();
    private final List<Seen> changed = new ArrayList<>();
    private final List<Seen> arrivals = new ArrayList<>();
    private final Map<Inode, String> missing = new LinkedHashMap<>();
    private final Map<Long, Inode> deleted = new LinkedHashMap<>();
    private final List<Long> outOfScope = new ArrayList<>();
    private final Set<Long> linked = new HashSet<>();
    private boolean unsteady;

    /** Only the agent's thread changes a synced folder's index, so this reads it without the monitor. */
    Scan(Path root, Catalog catalog, Scope scope, Listing.Reader reader, Problems problems) {
        this.root = root;
        this.catalog = catalog;
        this.scope = scope;
        this.reader = reader;
        this.problems = problems;
        index = catalog.index();
        known = index.tree();
    }

    /** Looks for moved folders too, which takes a listing of everything. */
    void compareAll(List<Listing> top) {
        for (Inode inode : known.all()) {
            Stamp stamp = index.stamp(inode.getId());
            if (isFolder(inode) && stamp != null) {
                foldersByInode.put(stamp.getInode(), inode.getId());
            }
        }
        compare(ROOT, "", top);
    }

    void compare(long folder, String path, List<Listing> listings) {
        listings.forEach(listing -> see(folder, path, listing));
        known.children(folder).stream()
                .filter(child -> !claimed.contains(child.getId()))
                .forEach(child -> missing.put(child, TreePaths.join(path, child.getName())));
    }

    void see(long folder, String path, Listing listing) {
        Inode before = known.child(folder, listing.name());
        Stamp stamp = listing.stamp();
        if (stamp == null) {
            keep(before);
        } else if (Stamps.kindOf(stamp) == Kind.FOLDER) {
            seeFolder(folder, TreePaths.join(path, listing.name()), listing, stamp, before);
        } else {
            seeFile(folder, TreePaths.join(path, listing.name()), stamp, before);
        }
    }

    /** Whether a file changed while it was being read. */
    boolean wasUnsteady() {
        return unsteady;
    }

    /** Records what was found, unless the guard throws. */
    void record(DeleteGuard guard) {
        missing.forEach((inode, path) -> lose(inode, !scope.covers(path, isFolder(inode))));
        long created = identifyArrivals();
        synchronized (catalog) {
            InodeTree remote = catalog.mirror().tree();
            // The agent itself removes what moves out of its scope, and may have crashed before it recorded that.
            deleted.keySet().stream()
                    .map(remote::get)
                    .filter(Objects::nonNull)
                    .filter(scope.over(remote).negate())
                    .map(Inode::getId)
                    .forEach(outOfScope::add);
            outOfScope.forEach(deleted::remove);
            guard.check(
                    known.files(),
                    deleted.values().stream()
                            .filter(inode -> !isFolder(inode) && remote.get(inode.getId()) != null)
                            .count(),
                    created);
            outOfScope.forEach(catalog::forget);
            deleted.keySet().forEach(id -> index.log(id, null));
            for (Seen seen : changed) {
                long id = seen.inode().getId();
                if (isInMirror(seen.inode())) {
                    index.set(id, seen.inode().equals(remote.get(id)) ? remote.get(id) : seen.inode());
                } else {
                    index.log(id, seen.inode());
                }
                index.setStamp(id, seen.stamp());
            }
            linked.stream().filter(index::isUnsent).forEach(index::noteLink);
        }
    }

    private void seeFolder(long parent, String path, Listing listing, Stamp stamp, @Nullable Inode before) {
        // The tops of two file systems can have the same number.
        boolean unmoved = before != null && isFolder(before) && Stamps.isSameFolder(index.stamp(before.getId()), stamp);
        Long moved = unmoved ? null : foldersByInode.get(stamp.getInode());
        Inode same =
                moved != null && !claimed.contains(moved) ? known.get(moved) : hasStayed(before, stamp) ? before : null;
        Inode fresh = new Inode(
                ROOT, parent, listing.name(), Kind.FOLDER, false, stamp.getModifiedNanos(), Blobs.empty(), "");
        Inode now = same != null ? Inodes.moved(same, parent, listing.name()) : named(fresh);
        claimed.add(now.getId());
        if (!now.equals(same) || !Stamps.isSameFolder(index.stamp(now.getId()), stamp)) {
            changed.add(new Seen(now, stamp));
        }
        if (listing.children() != null) {
            compare(now.getId(), path, listing.children());
        }
    }

    private boolean hasStayed(@Nullable Inode before, Stamp found) {
        if (before == null || !isFolder(before) || claimed.contains(before.getId())) {
            return false;
        }
        Stamp stamp = index.stamp(before.getId());
        return stamp == null
                || stamp.getInode() == found.getInode()
                || !reader.folderInodes().contains(stamp.getInode());
    }

    private void seeFile(long parent, String path, Stamp stamp, @Nullable Inode before) {
        Inode same = before != null && before.getKind() == Stamps.kindOf(stamp) ? before : null;
        keep(same);
        if (same != null && stamp.equals(index.stamp(same.getId()))) {
            return;
        }
        try {
            Inode found = read(parent, path, stamp);
            if (found == null) {
                unsteady = true;
                keep(before);
            } else if (same == null) {
                arrivals.add(new Seen(found, stamp));
            } else {
                changed.add(new Seen(succeeding(same, found, stamp), stamp));
            }
        } catch (IOException e) {
            problems.report(path, e);
            keep(before);
        }
    }

    /** Null if it changed meanwhile, so that no mixed content gets out. */
    private @Nullable Inode read(long parent, String path, Stamp stamp) throws IOException {
        Path file = root.resolve(path);
        String name = TreePaths.nameOf(path);
        Stamps.awaitNextTick(stamp);
        try {
            Inode found = Stamps.kindOf(stamp) == Kind.LINK
                    ? new Inode(
                            ROOT,
                            parent,
                            name,
                            Kind.LINK,
                            false,
                            stamp.getModifiedNanos(),
                            Blobs.empty(),
                            Disk.targetOf(file))
                    : new Inode(
                            ROOT,
                            parent,
                            name,
                            Kind.FILE,
                            Stamps.isExecutable(stamp),
                            stamp.getModifiedNanos(),
                            Blobs.of(file),
                            "");
            return stamp.equals(Stamps.of(file)) ? found : null;
        } catch (IOException e) {
            if (stamp.equals(Stamps.of(file))) {
                throw e;
            }
            return null;
        }
    }

    /** An attribute counts only if it has changed on this disk, which may not hold it exactly. */
    private Inode succeeding(Inode before, Inode found, Stamp stamp) {
        Stamp old = index.stamp(before.getId());
        boolean sameMode = old != null && Stamps.isExecutable(old) == Stamps.isExecutable(stamp);
        boolean sameTime = old != null && old.getModifiedNanos() == stamp.getModifiedNanos();
        return withAttributes(
                withId(found, before.getId()),
                (sameMode ? before : found).getExecutable(),
                (sameTime ? before : found).getModifiedNanos());
    }

    private void keep(@Nullable Inode inode) {
        if (inode != null) {
            claimed.add(inode.getId());
        }
    }

    private void lose(Inode inode, boolean uncovered) {
        if (!claimed.contains(inode.getId())) {
            known.children(inode.getId()).forEach(child -> lose(child, uncovered));
            if (uncovered) {
                outOfScope.add(inode.getId());
            } else {
                deleted.put(inode.getId(), inode);
            }
        }
    }

    /** Returns how many are new files. */
    private long identifyArrivals() {
        Map<Likeness, List<Inode>> candidates = deleted.values().stream()
                .filter(inode -> !isFolder(inode))
                .collect(Collectors.groupingBy(inode -> Likeness.of(inode, index.stamp(inode.getId()))));
        Set<Long> inodeNumbers = new HashSet<>();
        changed.forEach(seen -> inodeNumbers.add(seen.stamp().getInode()));
        long created = 0;
        for (Seen arrival : arrivals) {
            List<Inode> alike = candidates.getOrDefault(Likeness.of(arrival.inode(), arrival.stamp()), List.of());
            Inode before = alike.isEmpty() ? null : alike.remove(alike.size() - 1);
            Inode now = before == null ? named(arrival.inode()) : succeeding(before, arrival.inode(), arrival.stamp());
            deleted.remove(now.getId());
            changed.add(new Seen(now, arrival.stamp()));
            created += before == null ? 1 : 0;
            if (!inodeNumbers.add(arrival.stamp().getInode())) {
                linked.add(now.getId());
            }
        }
        return created;
    }

    /** Gives something new an id: the fileset's, if that has the same thing there. */
    private Inode named(Inode fresh) {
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

    /** Whether the change is one that the fileset has. That is how a scan repairs the index after a crash or a wipe. */
    private boolean isInMirror(Inode now) {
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
