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
 * Turns the difference between two trees into records, of which each is possible after those before it. It serves both
 * ways: for what a cache sends, and for what it does to its disk. Inodes go to their places from the top down, so a
 * folder never moves into itself. What is in the way is deleted first if it is to go, and else moved aside.
 */
public final class Planner {
    private static final String ASIDE = ".moving-";

    /** How one inode differs. */
    public record Change(@Nullable Inode before, @Nullable Inode after) {}

    private final Map<Long, Change> changes;

    /** The changed inodes after the records so far. Only they can be in each other's way. */
    private final InodeTree present = new InodeTree();

    private final List<Modification> records = new ArrayList<>();

    private Planner(Map<Long, Change> changes) {
        this.changes = changes;
    }

    /** The goal is a tree that has every change's outcome, and the folders above. */
    public static List<Modification> plan(Map<Long, Change> changes, InodeTree goal) {
        Planner planner = new Planner(changes);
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
        // Otherwise a node could merge a new file into one with equal content, which the next record then replaces.
        wanted.forEach(planner::refill);
        wanted.forEach(planner::place);
        for (Inode inode : planner.present.all().stream()
                .sorted(Comparator.comparing(Inode::getName))
                .toList()) {
            if (planner.present.get(inode.getId()) != null && planner.isDoomed(inode)) {
                planner.delete(inode);
            }
        }
        return planner.records;
    }

    /** Whether the record only makes room, and a later one moves the inode on. */
    public static boolean movesAside(Modification record) {
        return record.getOperation() == Operation.RENAME
                && record.getAfter().getName().equals(asideName(record.getBefore()));
    }

    private void refill(Inode wanted) {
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
        if (obstacle != null && isDoomed(obstacle)) {
            delete(obstacle);
        } else if (obstacle != null) {
            add(rename(obstacle, obstacle.getParent(), asideName(obstacle)));
        }
        add(now == null ? creation(wanted) : rename(now, wanted.getParent(), wanted.getName()));
    }

    private boolean isDoomed(Inode inode) {
        return isToGo(inode) && present.bottomUp(inode, any -> true).stream().allMatch(this::isToGo);
    }

    private boolean isToGo(Inode inode) {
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
