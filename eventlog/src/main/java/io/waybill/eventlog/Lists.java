package io.waybill.eventlog;

import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What {@link List} lacks. */
public final class Lists {
    private Lists() {}

    /** Views of the list in order, each with up to that many items. */
    public static <T> List<List<T>> slices(List<T> items, int size) {
        return IntStream.iterate(0, start -> start < items.size(), start -> start + size)
                .mapToObj(start -> items.subList(start, Math.min(start + size, items.size())))
                .toList();
    }

    public static <T> List<T> plus(List<T> items, T last) {
        return Stream.concat(items.stream(), Stream.of(last)).toList();
    }
}
