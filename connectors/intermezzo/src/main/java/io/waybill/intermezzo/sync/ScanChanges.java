package io.waybill.intermezzo.sync;

import static io.waybill.fs.rules.state.Inodes.isFolder;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.InodeMatcher;
import io.waybill.intermezzo.catalog.InodeTree;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Collects the differences that a {@link ScanComparison} finds, and records them in the index. A file that is missing
 * and one that has arrived with the same content are recorded as a rename.
 */
final class ScanChanges {
    record Seen(Inode inode, Stamp stamp) {}

    /** The key by which a renamed file is recognised. Empty files are all alike, so they go by their inode numbers. */
    private record RenameKey(Kind kind, Blob content, String target, long inode) {
        static RenameKey of(Inode inode, @Nullable Stamp stamp) {
            return new RenameKey(
                    inode.getKind(),
                    inode.getContent(),
                    inode.getTarget(),
                    stamp != null && stamp.getSize() == 0 ? stamp.getInode() : 0);
        }
    }

    /** The ids of the known inodes that are still there. */
    final Set<Long> claimed = new HashSet<>();

    final List<Seen> changed = new ArrayList<>();

    /** Files and links at paths where none of their kind was known. */
    final List<Seen> arrivals = new ArrayList<>();

    /** Known inodes that were not found in their folders, with their paths. */
    final Map<Inode, String> missing = new LinkedHashMap<>();

    /** Files that a power cut has left empty, by their paths. */
    final Map<String, Seen> emptied = new LinkedHashMap<>();

    /** The ids of the folders on which a disk has been mounted since the last scan. */
    final Set<Long> newDisks = new HashSet<>();

    private final Map<Long, Inode> deleted = new LinkedHashMap<>();
    private final List<Long> outOfScope = new ArrayList<>();
    private final List<Long> ignored = new ArrayList<>();
    private final Set<Long> linked = new HashSet<>();
    private final InodeReader files;
    private final CacheCatalog catalog;
    private final CacheIndex index;
    private final InodeTree known;
    private final InodeMatcher matcher;
    private final SyncScope scope;
    private final DeleteGuard guard;
    private final PathErrors problems;

    ScanChanges(
            InodeReader files,
            CacheCatalog catalog,
            InodeMatcher matcher,
            SyncScope scope,
            DeleteGuard guard,
            PathErrors problems) {
        this.files = files;
        this.catalog = catalog;
        this.matcher = matcher;
        this.scope = scope;
        this.guard = guard;
        this.problems = problems;
        index = catalog.index();
        known = index.tree();
    }

    /** Records what was found, except the deletions that the guard holds. Returns false if a file could not be flushed. */
    boolean record() {
        missing.forEach(this::handleMissing);
        long created = identifyArrivals();
        boolean flushed = files.flush();
        synchronized (catalog) {
            InodeTree remote = catalog.mirror().tree();
            // The agent itself removes what moves out of its scope, and may have crashed before it recorded that.
            deleted.keySet().stream()
                    .map(remote::get)
                    .filter(Objects::nonNull)
                    .filter(scope.inodeFilter(remote).negate())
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
                return flushed;
            }
            outOfScope.forEach(catalog::forget);
            ignored.forEach(catalog::ignore);
            deleted.keySet().forEach(id -> index.log(id, null));
            List<Long> joined = new ArrayList<>();
            for (Seen seen : changed) {
                if (!matcher.isInMirror(seen.inode())) {
                    index.log(seen.inode().getId(), seen.inode());
                } else if (matcher.adopt(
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
        return flushed;
    }

    private boolean takesHeldName(Inode inode) {
        Inode holder = known.child(inode.getParent(), inode.getName());
        return holder != null
                && holder.getId() != inode.getId()
                && guard.withheldIds().contains(holder.getId())
                && !deleted.containsKey(holder.getId());
    }

    /** Records a file that a power cut emptied without logging it, so that the fileset's version, if any, comes back. */
    private void recordLoss(String path, Seen empty) {
        long id = empty.inode().getId();
        Inode start = index.expectedOf(id);
        index.set(id, empty.inode());
        index.setStamp(id, empty.stamp());
        index.expect(id, start == null ? null : Inodes.filled(start, empty.inode()));
        problems.tell(path + " has come back empty, as after a power cut; "
                + (start == null ? "it had not been sent yet" : "the fileset's version is fetched again"));
    }

    /** Handles a missing inode. One that a newly mounted disk merely covers is not deleted, but fetched again. */
    private void handleMissing(Inode inode, String path) {
        boolean left = !scope.covers(path, isFolder(inode));
        boolean uncovered = left || newDisks.stream().anyMatch(top -> known.isWithin(inode.getId(), top));
        List<Inode> all = known.bottomUp(inode, below -> !claimed.contains(below.getId()));
        if (!uncovered
                && all.stream()
                        .anyMatch(below -> FileStamps.isMountPoint(index.stamp(below.getId()))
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

    /** Pairs arrivals with deletions as renames, and returns how many arrivals are new files. */
    private long identifyArrivals() {
        Map<RenameKey, List<Inode>> candidates = deleted.values().stream()
                .filter(inode -> !isFolder(inode))
                .collect(Collectors.groupingBy(inode -> RenameKey.of(inode, index.stamp(inode.getId()))));
        Set<Long> inodeNumbers = new HashSet<>();
        changed.forEach(seen -> inodeNumbers.add(seen.stamp().getInode()));
        long created = 0;
        for (Seen arrival : arrivals) {
            List<Inode> alike = candidates.getOrDefault(RenameKey.of(arrival.inode(), arrival.stamp()), List.of());
            Inode before = alike.isEmpty() ? null : alike.remove(alike.size() - 1);
            Inode now = before == null
                    ? matcher.named(arrival.inode())
                    : files.nextVersion(before, index.stamp(before.getId()), arrival.inode(), arrival.stamp());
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
