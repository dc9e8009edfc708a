package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Names;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolTables;
import io.waybill.spool.rules.Subjects;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** Reads one page of the retained values that match any of a session's filters. It looks at each value once. */
final class RetainedReader {
    /** A page ends at this size, or after so many rows have been looked at. */
    private static final int PAGE_WEIGHT = 64 * 1024;

    private static final int PAGE_ROWS = 2048;
    private static final int ROWS_AT_ONCE = 32;

    /** One subject, or all that begin with a text. */
    private record Stretch(String start, boolean single) {
        boolean has(String subject) {
            return single ? subject.equals(start) : subject.startsWith(start);
        }
    }

    private final Spool spool;
    private final ReadRetained query;
    private final FilterTree<String> filters = new FilterTree<>();
    private final List<Held> found = new ArrayList<>();
    private String after;
    private int rows;
    private int weight;

    private RetainedReader(ReadRetained query, Spool spool) {
        this.spool = spool;
        this.query = query;
        after = query.getAfter();
        query.getFilters().forEach(filter -> filters.add(filter, filter));
    }

    static RetainedPage read(ReadRetained query, Spool spool) {
        RetainedReader reader = new RetainedReader(query, spool);
        boolean finished = stretchesOf(query.getFilters()).stream().allMatch(reader::readAll);
        return new RetainedPage(reader.found, finished ? null : reader.after);
    }

    /** Returns false if the page has ended within the stretch. */
    private boolean readAll(Stretch stretch) {
        while (true) {
            List<Held> some = next(stretch);
            for (Held held : some) {
                String subject = held.getMessage().getSubject();
                if (query.getUntil() != null && Names.compare(subject, query.getUntil()) > 0) {
                    after = query.getUntil();
                    return false;
                }
                if (weight >= PAGE_WEIGHT || rows++ >= PAGE_ROWS) {
                    return false;
                }
                after = subject;
                if (filters.anyMatch(subject, any -> true) && !Messages.hasExpired(held, spool.now())) {
                    found.add(held);
                    weight += Messages.footprint(held.getMessage());
                }
            }
            if (some.size() < ROWS_AT_ONCE) {
                return true;
            }
        }
    }

    private List<Held> next(Stretch stretch) {
        boolean begun = !after.isEmpty() && Names.compare(after, stretch.start()) >= 0;
        if (begun && (stretch.single() || !stretch.has(after))) {
            return List.of();
        }
        Key<Held> from = begun ? Retained.keyOf(spool, after).next() : Retained.keyOf(spool, stretch.start());
        return stretch.single()
                ? Stream.ofNullable(spool.view().get(from)).toList()
                : spool.view().scan(SpoolTables.RETAINED.and(spool.shelf()), from, ROWS_AT_ONCE).stream()
                        .takeWhile(held -> stretch.has(held.getMessage().getSubject()))
                        .toList();
    }

    /** In the order of their subjects, without overlaps. */
    private static List<Stretch> stretchesOf(List<String> filters) {
        List<Stretch> apart = new ArrayList<>();
        filters.stream()
                .flatMap(RetainedReader::stretchesOf)
                .sorted(Comparator.comparing(Stretch::start, Names::compare).thenComparing(Stretch::single))
                .forEachOrdered(stretch -> {
                    if (apart.isEmpty() || !apart.get(apart.size() - 1).has(stretch.start())) {
                        apart.add(stretch);
                    }
                });
        return apart;
    }

    /** The filter a/# also matches a. */
    private static Stream<Stretch> stretchesOf(String filter) {
        String stem = Subjects.stemOf(filter);
        Stretch main = new Stretch(stem, stem.equals(filter));
        return stem.length() > 1 && filter.equals(stem + "#")
                ? Stream.of(main, new Stretch(stem.substring(0, stem.length() - 1), true))
                : Stream.of(main);
    }
}
