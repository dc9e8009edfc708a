package io.waybill.intermezzo.catalog;

import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static io.waybill.fs.rules.state.Inodes.filled;
import static io.waybill.fs.rules.state.Inodes.idOf;
import static io.waybill.fs.rules.state.Inodes.rename;
import static io.waybill.fs.rules.state.Inodes.samePlace;
import static io.waybill.fs.rules.state.Inodes.update;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Turns the difference between two trees into records, each of which is possible after those before it. It plans both
 * what a cache sends and what it does to its disk. Inodes are placed from the top down, so a folder never moves into
 * itself. An inode that is in the way is deleted first if it is due for deletion, and is otherwise moved aside.
 */
public final class ModificationPlanner {
    private static final String ASIDE = ".moving-";

    public record Change(@Nullable Inode before, @Nullable Inode after) {}

    private final Map<Long, Change> changes;

    /** The changed inodes as the records so far leave them. Only changed inodes can be in each other's way. */
    private final InodeTree present = new InodeTree();

    private final List<Modification> records = new ArrayList<>();

    private ModificationPlanner(Map<Long, Change> changes) {
        this.changes = changes;
    }

    /** The {@code goal} tree must hold the outcome of every change, and the folders above those. */
    public static List<Modification> plan(Map<Long, Change> changes, InodeTree goal) {
        ModificationPlanner planner = new ModificationPlanner(changes);
        changes.forEach((id, change) -> planner.present.set(id, change.before()));
        Map<Integer, List<Inode>> byDepth = new TreeMap<>();
        changes.values().stream()
                .map(Change::after)
                .filter(Objects::nonNull)
                .forEach(after -> byDepth.computeIfAbsent(
                                requireNonNullElse(goal.ancestry(after.getId()), List.of())
                                        .size(),
                                absent -> new ArrayList<>())
                        .add(after));
        List<Inode> wanted = byDepth.values().stream()
                .flatMap(level -> level.stream().sorted(Comparator.comparing(Inode::getName)))
                .toList();
        // Content is updated first, or a node could merge a new file into an equal one that the next record replaces.
        wanted.forEach(planner::updateContent);
        wanted.forEach(planner::place);
        for (Inode inode : planner.present.all().stream()
                .sorted(Comparator.comparing(Inode::getName))
                .toList()) {
            if (planner.present.get(inode.getId()) != null && planner.isSubtreeDeleted(inode)) {
                planner.delete(inode);
            }
        }
        return planner.records;
    }

    /** Whether the record only frees a name, and a later record moves the inode to its final place. */
    public static boolean movesAside(Modification record) {
        return record.getOperation() == Operation.RENAME
                && record.getAfter().getName().equals(asideName(record.getBefore()));
    }

    private void updateContent(Inode wanted) {
        Inode now = present.get(wanted.getId());
        if (now != null && !now.equals(filled(now, wanted))) {
            add(update(now, wanted));
        }
    }

    private void place(Inode wanted) {
        Inode now = present.get(wanted.getId());
        if (now != null && samePlace(now, wanted)) {
            return;
        }
        Inode obstacle = present.child(wanted.getParent(), wanted.getName());
        if (obstacle != null && isSubtreeDeleted(obstacle)) {
            delete(obstacle);
        } else if (obstacle != null) {
            add(rename(obstacle, obstacle.getParent(), asideName(obstacle)));
        }
        add(now == null ? creation(wanted) : rename(now, wanted.getParent(), wanted.getName()));
    }

    private boolean isSubtreeDeleted(Inode inode) {
        return isDeleted(inode) && present.bottomUp(inode, any -> true).stream().allMatch(this::isDeleted);
    }

    private boolean isDeleted(Inode inode) {
        return requireNonNull(changes.get(inode.getId())).after() == null;
    }

    private void delete(Inode inode) {
        present.bottomUp(inode, any -> true).forEach(below -> add(deletion(below)));
    }

    private void add(Modification record) {
        records.add(record);
        present.set(idOf(record), record.getAfter());
    }

    private static String asideName(Inode inode) {
        String name = inode.getName();
        return name.substring(0, name.offsetByCodePoints(0, Math.min(50, name.codePointCount(0, name.length()))))
                + ASIDE
                + Long.toHexString(inode.getId());
    }
}
