package io.waybill.eventlog.base;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Provides the few operations that {@link List} lacks. */
public final class Lists {
    private Lists() {}

    /** Cuts the list into consecutive views of up to {@code size} items. */
    public static <T> List<List<T>> slices(List<T> items, int size) {
        return IntStream.iterate(0, start -> start < items.size(), start -> start + size)
                .mapToObj(start -> items.subList(start, Math.min(start + size, items.size())))
                .toList();
    }

    /** Cuts the list into views of up to {@code size} items. A view also ends once it has reached the weight. */
    public static <T> List<List<T>> slices(List<T> items, int size, long weight, ToLongFunction<T> weigher) {
        List<List<T>> slices = new ArrayList<>();
        int start = 0;
        long sum = 0;
        for (int end = 1; end <= items.size(); end++) {
            sum += weigher.applyAsLong(items.get(end - 1));
            if (end == items.size() || end - start == size || sum >= weight) {
                slices.add(items.subList(start, end));
                start = end;
                sum = 0;
            }
        }
        return slices;
    }

    public static <T> List<T> plus(List<T> items, T last) {
        return Stream.concat(items.stream(), Stream.of(last)).toList();
    }

    public static <T> List<T> concat(List<T> first, List<T> second) {
        return Stream.concat(first.stream(), second.stream()).toList();
    }

    /** Returns the items that are not among the others, in their order. */
    public static <T> List<T> minus(List<T> items, List<T> others) {
        Set<T> unwanted = new HashSet<>(others);
        return items.stream().filter(item -> !unwanted.contains(item)).toList();
    }
}
