package io.waybill.eventlog;

import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A stretch of a list that is sorted by name. The next starts after {@code next}, which is null at the end. */
public record Page<T>(List<T> items, @Nullable String next) {
    /** Joins the partitions' shares. The result ends where the first of them does, since that one may have more. */
    public static <T> Page<T> merge(
            List<Page<T>> shares, Function<T, String> name, Comparator<String> order, int limit) {
        String end = shares.stream()
                .map(Page::next)
                .filter(Objects::nonNull)
                .min(order)
                .orElse(null);
        List<T> items = shares.stream()
                .flatMap(share -> share.items().stream())
                .filter(item -> end == null || order.compare(name.apply(item), end) <= 0)
                .sorted(Comparator.comparing(name, order))
                .toList();
        return items.size() <= limit
                ? new Page<>(items, end)
                : new Page<>(items.subList(0, limit), name.apply(items.get(limit - 1)));
    }
}
