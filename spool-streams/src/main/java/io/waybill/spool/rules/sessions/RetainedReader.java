package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Names;
import io.waybill.spool.rules.state.FilterTree;
import io.waybill.spool.rules.state.RetainedMessages;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import io.waybill.spool.rules.state.Subjects;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** Reads one page of the retained messages that match any of a session's filters. Each stored message is read only once. */
public final class RetainedReader {
    /** A page ends at this size, or after so many rows have been looked at. */
    private static final int PAGE_WEIGHT = 64 * 1024;

    private static final int PAGE_ROWS = 2048;
    private static final int ROW_BATCH = 32;

    private record SubjectRange(String start, boolean single) {
        boolean has(String subject) {
            return single ? subject.equals(start) : subject.startsWith(start);
        }
    }

    private final SpoolView spool;
    private final ReadRetained query;
    private final FilterTree<String> filters = new FilterTree<>();
    private final List<Held> found = new ArrayList<>();
    private String after;
    private int rows;
    private int weight;

    private RetainedReader(ReadRetained query, SpoolView spool) {
        this.spool = spool;
        this.query = query;
        after = query.getAfter();
        query.getFilters().forEach(filter -> filters.add(filter, filter));
    }

    public static RetainedPage read(ReadRetained query, SpoolView spool) {
        RetainedReader reader = new RetainedReader(query, spool);
        boolean finished = rangesOf(query.getFilters()).stream().allMatch(reader::readAll);
        return new RetainedPage(reader.found, finished ? null : reader.after);
    }

    /** Reads a range into the page. Returns false if the page has ended within the range. */
    private boolean readAll(SubjectRange range) {
        while (true) {
            List<Held> some = next(range);
            for (Held stored : some) {
                String subject = stored.getMessage().getSubject();
                if (query.getUntil() != null && Names.compare(subject, query.getUntil()) > 0) {
                    after = query.getUntil();
                    return false;
                }
                if (weight >= PAGE_WEIGHT || rows++ >= PAGE_ROWS) {
                    return false;
                }
                after = subject;
                if (filters.anyMatch(subject, any -> true) && !SpoolMessages.hasExpired(stored, spool.now())) {
                    found.add(stored);
                    weight += SpoolMessages.footprint(stored.getMessage());
                }
            }
            if (some.size() < ROW_BATCH) {
                return true;
            }
        }
    }

    private List<Held> next(SubjectRange range) {
        boolean begun = !after.isEmpty() && Names.compare(after, range.start()) >= 0;
        if (begun && (range.single() || !range.has(after))) {
            return List.of();
        }
        Key<Held> from =
                begun ? RetainedMessages.keyOf(spool, after).next() : RetainedMessages.keyOf(spool, range.start());
        return range.single()
                ? Stream.ofNullable(spool.view().get(from)).toList()
                : spool.view().scan(SpoolTables.RETAINED.and(spool.keyPrefix()), from, ROW_BATCH).stream()
                        .takeWhile(stored -> range.has(stored.getMessage().getSubject()))
                        .toList();
    }

    /** Returns the ranges that the filters can match, in subject order and without overlaps. */
    private static List<SubjectRange> rangesOf(List<String> filters) {
        List<SubjectRange> disjoint = new ArrayList<>();
        filters.stream()
                .flatMap(RetainedReader::rangesOf)
                .sorted(Comparator.comparing(SubjectRange::start, Names::compare)
                        .thenComparing(SubjectRange::single))
                .forEachOrdered(range -> {
                    if (disjoint.isEmpty() || !disjoint.get(disjoint.size() - 1).has(range.start())) {
                        disjoint.add(range);
                    }
                });
        return disjoint;
    }

    /** The filter a/# also matches a. */
    private static Stream<SubjectRange> rangesOf(String filter) {
        String stem = Subjects.stemOf(filter);
        SubjectRange main = new SubjectRange(stem, stem.equals(filter));
        return stem.length() > 1 && filter.equals(stem + "#")
                ? Stream.of(main, new SubjectRange(stem.substring(0, stem.length() - 1), true))
                : Stream.of(main);
    }
}
