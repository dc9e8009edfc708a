package io.waybill.spool.rules.state;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Finds the owners of the filters that match a subject, without trying every filter. A tree node gets branches only
 * once it holds many filters, so a filter of a thousand levels takes no more memory than its text.
 */
public final class FilterTree<T> {
    private static final int FILTERS_BEFORE_BRANCHING = 8;
    private static final int MAX_DEPTH = 16;

    private final int depth;
    private final Map<String, Set<T>> owners = new LinkedHashMap<>(2);
    private @Nullable Map<String, FilterTree<T>> branches;

    public FilterTree() {
        this(0);
    }

    private FilterTree(int depth) {
        this.depth = depth;
    }

    public void add(String filter, T owner) {
        String level = levelOf(filter);
        if (branches != null && level != null) {
            branches.computeIfAbsent(level, absent -> new FilterTree<>(depth + 1))
                    .add(filter, owner);
            return;
        }
        owners.computeIfAbsent(filter, absent -> new LinkedHashSet<>(2)).add(owner);
        if (branches == null && owners.size() > FILTERS_BEFORE_BRANCHING && depth < MAX_DEPTH) {
            Map<String, Set<T>> all = new LinkedHashMap<>(owners);
            owners.clear();
            branches = new HashMap<>(2);
            all.forEach((each, some) -> some.forEach(one -> add(each, one)));
        }
    }

    public void remove(String filter, T owner) {
        String level = levelOf(filter);
        if (branches != null && level != null) {
            branches.computeIfPresent(level, (same, branch) -> {
                branch.remove(filter, owner);
                return branch.isEmpty() ? null : branch;
            });
        } else {
            owners.computeIfPresent(filter, (same, some) -> some.remove(owner) && some.isEmpty() ? null : some);
        }
    }

    /** An owner is found once for each of its filters that matches. */
    public void find(String subject, Consumer<T> found) {
        anyMatch(subject, owner -> {
            found.accept(owner);
            return false;
        });
    }

    public boolean anyMatch(String subject, Predicate<T> condition) {
        return anyMatch(subject, 0, condition);
    }

    public boolean isEmpty() {
        return owners.isEmpty() && (branches == null || branches.isEmpty());
    }

    /** The subject's level for this node begins at {@code start}, which is past its end if it has none. */
    private boolean anyMatch(String subject, int start, Predicate<T> condition) {
        for (Map.Entry<String, Set<T>> filter : owners.entrySet()) {
            if (Subjects.matches(filter.getKey(), subject)
                    && filter.getValue().stream().anyMatch(condition)) {
                return true;
            }
        }
        if (branches == null || start > subject.length()) {
            return false;
        }
        int end = endOfLevel(subject, start);
        FilterTree<T> exact = branches.get(subject.substring(start, end));
        FilterTree<T> wild = branches.get("+");
        return (exact != null && exact.anyMatch(subject, end + 1, condition))
                || (wild != null && wild.anyMatch(subject, end + 1, condition));
    }

    /** Returns the level that names the filter's branch, or null if the filter ends at this node. */
    private @Nullable String levelOf(String filter) {
        int start = 0;
        for (int passed = 0; passed < depth && start <= filter.length(); passed++) {
            start = endOfLevel(filter, start) + 1;
        }
        return start > filter.length() || filter.startsWith("#", start)
                ? null
                : filter.substring(start, endOfLevel(filter, start));
    }

    private static int endOfLevel(String text, int start) {
        int slash = text.indexOf('/', start);
        return slash < 0 ? text.length() : slash;
    }
}
