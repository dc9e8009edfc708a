package io.waybill.intermezzo.catalog;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Recognises an editor's save, which moves a file from its name and puts another there. In whatever order that happens,
 * it is logged as one update of the file that had the name. The caller holds the catalog's monitor.
 */
public final class EditorSaveDetector {
    /** How long a vacated name may take to be filled again. This is shorter than a permit's turn. */
    private static final Duration GRACE = Duration.ofSeconds(2);

    /** The longer wait for a file that has moved to a name like that of an editor's backup. */
    private static final Duration GRACE_OF_BACKUP = Duration.ofSeconds(6);

    /** Nothing is received while records are held, so a stream of deletions is let through after this long. */
    private static final Duration LONGEST_HOLD = Duration.ofSeconds(8);

    private final CacheIndex index;
    private final InodeTree tree;
    private final LongSupplier nanos;
    private Map<Long, Long> leftAt = new HashMap<>();
    private @Nullable Long holdingSince;

    public EditorSaveDetector(CacheIndex index, LongSupplier nanos) {
        this.index = index;
        this.nanos = nanos;
        tree = index.tree();
    }

    /** Gives a replacement file the id of the file that had its name. The file that was moved aside gets a new id. */
    public void rejoin() {
        for (Inode was : departed()) {
            Inode successor = tree.child(was.getParent(), was.getName());
            if (successor != null && Inodes.isFile(successor) && index.isUnsent(successor.getId())) {
                if (tree.get(was.getId()) != null) {
                    index.changeId(was.getId(), index.newId());
                }
                index.changeId(successor.getId(), was.getId());
            }
        }
    }

    /** Whether the whole log should wait. Unlike {@link #underWay}, this does not restart the longest hold. */
    public boolean holdsAll() {
        long now = nanos.getAsLong();
        return awaited(now).containsAll(index.unsent()) && !isOverdue(now);
    }

    /** Returns the files whose records should wait because a save may be under way. Call it once for each send. */
    public Set<Long> underWay() {
        long now = nanos.getAsLong();
        Set<Long> withheld = awaited(now);
        if (isOverdue(now)) {
            holdingSince = null;
            return Set.of();
        }
        return withheld;
    }

    private boolean isOverdue(long now) {
        return holdingSince != null && now - holdingSince > LONGEST_HOLD.toNanos();
    }

    private Set<Long> awaited(long now) {
        Map<Long, Long> earlier = leftAt;
        leftAt = new HashMap<>();
        Set<Long> withheld = new HashSet<>();
        for (Inode was : departed()) {
            if (tree.child(was.getParent(), was.getName()) == null && tree.ancestry(was.getParent()) != null) {
                long since = earlier.getOrDefault(was.getId(), now);
                leftAt.put(was.getId(), since);
                if (now - since < (isBackup(tree.get(was.getId()), was) ? GRACE_OF_BACKUP : GRACE).toNanos()) {
                    withheld.add(was.getId());
                }
            }
        }
        holdingSince = withheld.isEmpty() ? null : requireNonNullElse(holdingSince, now);
        return withheld;
    }

    /** Returns the fileset's version of each file that has left its name in an unsent change. */
    private List<Inode> departed() {
        return index.unsent().stream()
                .flatMap(id -> Stream.ofNullable(index.expectedOf(id)))
                .filter(Inodes::isFile)
                .filter(was -> Stream.ofNullable(tree.get(was.getId())).noneMatch(now -> Inodes.samePlace(was, now)))
                .toList();
    }

    private static boolean isBackup(@Nullable Inode now, Inode was) {
        return now != null
                && now.getName().length() > was.getName().length()
                && now.getName().contains(was.getName());
    }
}
