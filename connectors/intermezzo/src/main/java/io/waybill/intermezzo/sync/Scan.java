package io.waybill.intermezzo.sync;

import static io.waybill.fs.rules.Inodes.ROOT;
import static io.waybill.fs.rules.Inodes.isFolder;
import static io.waybill.fs.rules.Inodes.moved;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.Inodes;
import io.waybill.intermezzo.catalog.Adoption;
import io.waybill.intermezzo.catalog.Catalog;
import io.waybill.intermezzo.catalog.IgnoredInodes;
import io.waybill.intermezzo.catalog.Index;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Compares listings with the index. A file is known by its place, so a save through a temporary file is an update, and
 * failing that by its content, so a rename is one. A folder is known by its inode number first. Nothing is recorded
 * until the end.
 */
final class Scan {
    private record Seen(Inode inode, Stamp stamp) {}

    /** A folder whose listing is being compared. */
    private record Entered(long id, String path, long disk, Iterator<Listing> rest) {}

    /** An inode number, on the disk that is mounted on the folder with that id. */
    private record Numbered(long disk, long inode) {}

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

    private final InodeReader files;
    private final DeleteGuard guard;
    private final Catalog catalog;
    private final Index index;
    private final InodeTree known;
    private final Adoption adoption;
    private final Scope scope;
    private final Listing.Reader reader;
    private final Problems problems;
    private final Map<Numbered, Long> foldersByInode = new HashMap<>();
    private final Set<Long> claimed = new HashSet<>();
    private final List<Seen> changed = new ArrayList<>();
    private final List<Seen> arrivals = new ArrayList<>();
    private final Map<Inode, String> missing = new LinkedHashMap<>();
    private final Map<Long, Inode> deleted = new LinkedHashMap<>();
    private final List<Long> outOfScope = new ArrayList<>();
    private final List<Long> ignored = new ArrayList<>();
    private final Set<Long> linked = new HashSet<>();
    private final Deque<Entered> entered = new ArrayDeque<>();
    private final Map<String, Seen> emptied = new LinkedHashMap<>();
    private final Set<Long> newDisks = new HashSet<>();
    private boolean unsteady;

    /** Only the agent's thread changes a synced folder's index, so this reads it without the monitor. */
    Scan(InodeReader files, Catalog catalog, Scope scope, Listing.Reader reader, DeleteGuard guard, Problems problems) {
        this.files = files;
        this.guard = guard;
        this.catalog = catalog;
        this.scope = scope;
        this.reader = reader;
        this.problems = problems;
        index = catalog.index();
        known = index.tree();
        adoption = new Adoption(catalog);
    }

    /** Looks for moved folders too, which takes a listing of everything. */
    void compareAll(List<Listing> top) {
        for (Inode inode : known.all()) {
            Stamp stamp = index.stamp(inode.getId());
            if (isFolder(inode) && stamp != null && !Stamps.isMountPoint(stamp)) {
                foldersByInode.put(
                        new Numbered(Disks.topOf(inode.getId(), known, index), stamp.getInode()), inode.getId());
            }
        }
        compare(ROOT, "", top);
    }

    void compare(long folder, String path, List<Listing> listings) {
        entered.push(new Entered(folder, path, Disks.topOf(folder, known, index), listings.iterator()));
        while (!entered.isEmpty()) {
            Entered at = entered.element();
            if (at.rest().hasNext()) {
                see(at.id(), at.path(), at.rest().next());
            } else {
                entered.pop();
                known.children(at.id()).stream()
                        .filter(child -> !claimed.contains(child.getId()))
                        .forEach(child -> missing.put(child, TreePaths.join(at.path(), child.getName())));
            }
        }
    }

    void see(long folder, String path, Listing listing) {
        Stamp stamp = listing.stamp();
        followAgain(index.ignored().at(folder, listing.name()), stamp);
        Inode before = known.child(folder, listing.name());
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

    /** Records what was found, but for what the guard holds. */
    void record() {
        missing.forEach(this::lose);
        long created = identifyArrivals();
        unsteady |= !files.flush();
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
            Predicate<Inode> shared = inode -> !isFolder(inode) && remote.get(inode.getId()) != null;
            if (guard.holdsMost(
                    known.files(), deleted.values().stream().filter(shared).count(), created, deleted.keySet())) {
                deleted.values().removeIf(shared.or(Inodes::isFolder));
            }
            if (changed.stream().map(Seen::inode).anyMatch(this::takesHeldName)) {
                problems.report(
                        "/",
                        "nothing is sent while deletions are held, since something new has the name of what is missing");
                return;
            }
            outOfScope.forEach(catalog::forget);
            ignored.forEach(catalog::ignore);
            deleted.keySet().forEach(id -> index.log(id, null));
            List<Long> joined = new ArrayList<>();
            for (Seen seen : changed) {
                if (!adoption.isInMirror(seen.inode())) {
                    index.log(seen.inode().getId(), seen.inode());
                } else if (adoption.adopt(
                        seen.inode(), requireNonNull(remote.get(seen.inode().getId())))) {
                    joined.add(seen.inode().getId());
                }
                index.setStamp(seen.inode().getId(), seen.stamp());
            }
            emptied.forEach(this::recordLoss);
            linked.stream().filter(index::isUnsent).forEach(index::noteLink);
            if (!joined.isEmpty()) {
                problems.tell(
                        "The fileset has the same content as %s%s, with other times or permissions. Its times stand, and of two permissions the more private."
                                .formatted(
                                        known.pathOf(joined.get(0)),
                                        joined.size() > 1 ? " and " + (joined.size() - 1) + " more" : ""));
            }
        }
    }

    /** What is no longer ignored, and has not changed here, is compared with the fileset from where it was left. */
    private void followAgain(IgnoredInodes.@Nullable Entry was, @Nullable Stamp found) {
        if (was != null
                && known.child(was.inode().getParent(), was.inode().getName()) == null
                && (isFolder(was.inode())
                        ? Stamps.isSameFolder(was.stamp(), found)
                        : was.stamp().equals(found))) {
            synchronized (catalog) {
                index.set(was.inode().getId(), was.inode());
                index.setStamp(was.inode().getId(), was.stamp());
            }
        }
    }

    private boolean takesHeldName(Inode inode) {
        Inode holder = known.child(inode.getParent(), inode.getName());
        return holder != null
                && holder.getId() != inode.getId()
                && guard.held().contains(holder.getId())
                && !deleted.containsKey(holder.getId());
    }

    private void seeFolder(long parent, String path, Listing listing, Stamp stamp, @Nullable Inode before) {
        boolean mounted = files.isMountPoint(path);
        stamp.setMountPoint(mounted ? true : null);
        long disk = entered.isEmpty() ? ROOT : entered.element().disk();
        Inode same;
        if (before != null
                && isFolder(before)
                && !claimed.contains(before.getId())
                && (mounted || Stamps.isMountPoint(index.stamp(before.getId())))) {
            same = before;
            if (hasLostItsDisk(before, listing, stamp) && guard.holdsDisk(before.getId(), path)) {
                keep(before);
                return;
            }
        } else {
            Long moved = mounted ? null : foldersByInode.get(new Numbered(disk, stamp.getInode()));
            same = moved != null && !claimed.contains(moved)
                    ? known.get(moved)
                    : hasStayed(before, stamp) ? before : null;
        }
        Stamp old = same == null ? null : index.stamp(same.getId());
        Inode found = files.folder(parent, path, stamp);
        Inode now = same != null ? files.succeeding(same, old, found, stamp) : adoption.named(found);
        claimed.add(now.getId());
        if (mounted && old != null && !Stamps.isMountPoint(old) && !Stamps.isSameFolder(old, stamp)) {
            newDisks.add(now.getId());
        }
        if (!now.equals(same)
                || old == null
                || !Stamps.isSameFolder(old, stamp)
                || old.getMode() != stamp.getMode()
                || Stamps.isMountPoint(old) != mounted) {
            changed.add(new Seen(now, stamp));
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

    /** Where the disk has gone, anything that is missing shows it. Where one is there, it must have none of the names. */
    private boolean hasLostItsDisk(Inode folder, Listing listing, Stamp found) {
        Stamp old = index.stamp(folder.getId());
        if (!Stamps.isMountPoint(old) || listing.children() == null) {
            return Stamps.isMountPoint(old) && !Stamps.isMountPoint(found);
        }
        long had = known.children(folder.getId()).size();
        long has = listing.children().stream()
                .filter(child -> known.child(folder.getId(), child.name()) != null)
                .count();
        return Stamps.isMountPoint(found)
                ? has == 0
                        && had > 0
                        && (known.bottomUp(folder, any -> true).size() > 2 || !Stamps.isSameFolder(old, found))
                : has < had;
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
        if (same != null && hasLostContent(same, stamp)) {
            emptied.put(path, new Seen(Inodes.withContent(same, Blobs.empty()), stamp));
            return;
        }
        try {
            Inode found = files.fileOrLink(parent, path, stamp);
            if (found == null) {
                unsteady = true;
                keep(before);
            } else if (same == null) {
                arrivals.add(new Seen(found, stamp));
            } else {
                changed.add(new Seen(files.succeeding(same, index.stamp(same.getId()), found, stamp), stamp));
            }
        } catch (IOException e) {
            problems.report(path, e);
            keep(before);
        }
    }

    /** Whoever empties a file moves its change time on. Only a power cut leaves it empty with the times that it had. */
    private boolean hasLostContent(Inode file, Stamp found) {
        Stamp old = index.stamp(file.getId());
        return old != null
                && old.getSize() > 0
                && found.getSize() == 0
                && found.getInode() == old.getInode()
                && found.getChangedNanos() <= old.getChangedNanos()
                && found.getModifiedNanos() <= old.getModifiedNanos();
    }

    /** The fileset is not told, so its version comes back. A file that it never had stays as an empty one. */
    private void recordLoss(String path, Seen empty) {
        long id = empty.inode().getId();
        Inode start = index.expectedOf(id);
        index.set(id, empty.inode());
        index.setStamp(id, empty.stamp());
        index.expect(id, start == null ? null : Inodes.filled(start, empty.inode()));
        problems.tell(path + " has come back empty, as after a power cut; "
                + (start == null ? "it had not been sent yet" : "the fileset's version is fetched again"));
    }

    private void keep(@Nullable Inode inode) {
        if (inode != null) {
            claimed.add(inode.getId());
        }
    }

    /** What a disk that is new here lacks was only covered by it, and is fetched again. */
    private void lose(Inode inode, String path) {
        boolean left = !scope.covers(path, isFolder(inode));
        boolean uncovered = left || newDisks.stream().anyMatch(top -> known.isWithin(inode.getId(), top));
        List<Inode> all = known.bottomUp(inode, below -> !claimed.contains(below.getId()));
        if (!uncovered
                && all.stream()
                        .anyMatch(below -> Stamps.isMountPoint(index.stamp(below.getId()))
                                && !known.children(below.getId()).isEmpty())
                && guard.holdsDisk(inode.getId(), path)) {
            return;
        }
        for (Inode lost : all) {
            if (uncovered) {
                (left ? ignored : outOfScope).add(lost.getId());
            } else {
                deleted.put(lost.getId(), lost);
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
            Inode now = before == null
                    ? adoption.named(arrival.inode())
                    : files.succeeding(before, index.stamp(before.getId()), arrival.inode(), arrival.stamp());
            deleted.remove(now.getId());
            changed.add(new Seen(now, arrival.stamp()));
            created += before == null ? 1 : 0;
            if (!inodeNumbers.add(arrival.stamp().getInode())) {
                linked.add(now.getId());
            }
        }
        return created;
    }
}
