package io.waybill.mqtt.log;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** Finds those whose filters match a subject, in a time that does not grow with the number of the others. */
final class FilterTree<T> {
    private final Map<String, FilterTree<T>> branches = new HashMap<>(2);
    private final Set<T> owners = new HashSet<>(2);

    void add(String filter, T owner) {
        FilterTree<T> node = this;
        for (String level : levelsOf(filter)) {
            node = node.branches.computeIfAbsent(level, absent -> new FilterTree<>());
        }
        node.owners.add(owner);
    }

    void remove(String filter, T owner) {
        remove(levelsOf(filter), 0, owner);
    }

    /** An owner is found once for each of its filters that matches. */
    void find(String subject, Consumer<T> found) {
        find(levelsOf(subject), 0, found);
    }

    boolean isEmpty() {
        return branches.isEmpty() && owners.isEmpty();
    }

    private void remove(String[] levels, int depth, T owner) {
        if (depth == levels.length) {
            owners.remove(owner);
            return;
        }
        branches.computeIfPresent(levels[depth], (level, branch) -> {
            branch.remove(levels, depth + 1, owner);
            return branch.isEmpty() ? null : branch;
        });
    }

    private void find(String[] levels, int depth, Consumer<T> found) {
        boolean wild = depth > 0 || !levels[0].startsWith("$");
        FilterTree<T> rest = wild ? branches.get("#") : null;
        if (rest != null) {
            rest.owners.forEach(found);
        }
        if (depth == levels.length) {
            owners.forEach(found);
            return;
        }
        FilterTree<T> exact = branches.get(levels[depth]);
        if (exact != null) {
            exact.find(levels, depth + 1, found);
        }
        FilterTree<T> any = wild ? branches.get("+") : null;
        if (any != null) {
            any.find(levels, depth + 1, found);
        }
    }

    private static String[] levelsOf(String text) {
        return text.split("/", -1);
    }
}
