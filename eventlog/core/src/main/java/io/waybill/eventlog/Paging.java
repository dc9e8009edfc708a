package io.waybill.eventlog;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.base.Futures;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Describes how one kind of list is split into pages: what a page holds, and how its items are named and ordered. */
public record Paging<L extends SpecificRecord, T>(
        Class<L> type,
        Function<L, List<T>> items,
        Function<L, @Nullable String> next,
        Function<T, String> name,
        Comparator<String> order,
        BiFunction<List<T>, @Nullable String, L> page) {

    /** Visits a whole list, and blocks. The function fetches the page after a name, or the first page for null. */
    public void forEachPage(Function<@Nullable String, CompletableFuture<L>> fetch, Consumer<List<T>> visitor) {
        String after = null;
        do {
            L found = Futures.await(fetch.apply(after));
            visitor.accept(items.apply(found));
            after = next.apply(found);
        } while (after != null);
    }

    /** Merges one page from each partition. The result ends with the page that ends first, since more may follow that. */
    public L merge(List<QueryResult> readings, int limit) {
        List<L> shares = readings.stream().map(reading -> reading.as(type)).toList();
        String end =
                shares.stream().map(next).filter(Objects::nonNull).min(order).orElse(null);
        List<T> all = shares.stream()
                .flatMap(share -> items.apply(share).stream())
                .filter(item -> end == null || order.compare(name.apply(item), end) <= 0)
                .sorted(Comparator.comparing(name, order))
                .toList();
        return all.size() <= limit
                ? page.apply(all, end)
                : page.apply(all.subList(0, limit), name.apply(all.get(limit - 1)));
    }

    /**
     * Returns the first page after a name that has only the visible items. No other name appears as its cursor either. The
     * function fetches the page after a name.
     */
    public CompletableFuture<L> visible(
            String after, Function<String, CompletableFuture<L>> fetch, Predicate<String> isVisible) {
        return fetch.apply(after).thenCompose(whole -> {
            List<T> found = items.apply(whole).stream()
                    .filter(item -> isVisible.test(name.apply(item)))
                    .toList();
            String cursor = next.apply(whole);
            if (cursor == null || isVisible.test(cursor)) {
                return completedFuture(page.apply(found, cursor));
            }
            return found.isEmpty()
                    ? visible(cursor, fetch, isVisible)
                    : completedFuture(page.apply(found, name.apply(found.get(found.size() - 1))));
        });
    }
}
