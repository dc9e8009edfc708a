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
 * Editors save by taking a file from its name and putting another there. In whatever order they do that, it is one update of
 * the file that had the name. Hold the catalog's monitor.
 */
public final class Saves {
    /** How long a name that a file has left may take to be filled again. It is less than a permit's turn. */
    private static final Duration GRACE = Duration.ofSeconds(2);

    /** The same, where the file has gone to a name such as editors give their backups. */
    private static final Duration GRACE_OF_BACKUP = Duration.ofSeconds(6);

    /** Nothing comes in while anything is held, so a stream of deletions is let through now and then. */
    private static final Duration LONGEST_HOLD = Duration.ofSeconds(8);

    private final Index index;
    private final InodeTree tree;
    private final LongSupplier nanos;
    private Map<Long, Long> leftAt = new HashMap<>();
    private @Nullable Long holdingSince;

    public Saves(Index index, LongSupplier nanos) {
        this.index = index;
        this.nanos = nanos;
        tree = index.tree();
    }

    /** Gives each file that stands where another has left the id of that one. What was moved aside becomes a new file. */
    public void rejoin() {
        for (Inode was : departed()) {
            Inode successor = tree.child(was.getParent(), was.getName());
            if (successor != null && Inodes.isFile(successor) && index.isUnsent(successor.getId())) {
                if (tree.get(was.getId()) != null) {
                    index.pass(was.getId(), index.newId());
                }
                index.pass(successor.getId(), was.getId());
            }
        }
    }

    /** Whether the whole log should wait. Asking does not use up the turn at which all is let through. */
    public boolean holdsAll() {
        long now = nanos.getAsLong();
        return awaited(now).containsAll(index.unsent()) && !isOverdue(now);
    }

    /** The files whose records should wait, since a save may be under way. Ask once for each sending. */
    public Set<Long> underWay() {
        long now = nanos.getAsLong();
        Set<Long> held = awaited(now);
        if (isOverdue(now)) {
            holdingSince = null;
            return Set.of();
        }
        return held;
    }

    private boolean isOverdue(long now) {
        return holdingSince != null && now - holdingSince > LONGEST_HOLD.toNanos();
    }

    private Set<Long> awaited(long now) {
        Map<Long, Long> earlier = leftAt;
        leftAt = new HashMap<>();
        Set<Long> held = new HashSet<>();
        for (Inode was : departed()) {
            if (tree.child(was.getParent(), was.getName()) == null && tree.ancestry(was.getParent()) != null) {
                long since = earlier.getOrDefault(was.getId(), now);
                leftAt.put(was.getId(), since);
                if (now - since < (isBackup(tree.get(was.getId()), was) ? GRACE_OF_BACKUP : GRACE).toNanos()) {
                    held.add(was.getId());
                }
            }
        }
        holdingSince = held.isEmpty() ? null : requireNonNullElse(holdingSince, now);
        return held;
    }

    /** The files that have left their names since the fileset last heard, as it has them. */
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
