package io.waybill.eventlog;

import io.waybill.eventlog.base.Futures;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** How one kind of list comes in pages: what a page holds, and how its items are named and ordered. */
public record Paging<L extends SpecificRecord, T>(
        Class<L> type,
        Function<L, List<T>> items,
        Function<L, @Nullable String> next,
        Function<T, String> name,
        Comparator<String> order,
        BiFunction<List<T>, @Nullable String, L> page) {

    /** Goes through a whole list, given the way to the page after a name, or to the first for null. It blocks. */
    public void forEachPage(Function<@Nullable String, CompletableFuture<L>> fetch, Consumer<List<T>> visitor) {
        String after = null;
        do {
            L found = Futures.await(fetch.apply(after));
            visitor.accept(items.apply(found));
            after = next.apply(found);
        } while (after != null);
    }

    /** Joins the partitions' shares. The result ends where the first of them does, since that one may have more. */
    public L merge(List<Reading> readings, int limit) {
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
}
