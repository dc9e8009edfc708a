package io.waybill.spool.rules.sites;

import io.waybill.avro.spool.ListMarks;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MarkPage;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.SpoolMark;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.spool.rules.state.SpoolTables;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the marks that say how far each spool has received a site's messages. In an export file they are acknowledgements. */
public final class ArrivalMarks {
    private static final int PAGE_SPOOLS = 500;
    private static final int MAX_MARKS_PER_SPOOL = 1000;

    private ArrivalMarks() {}

    /** Names the stream of messages that a mark counts: an incarnation of a site, or one priority of it. */
    static String sourceOf(String incarnation, @Nullable Priority priority) {
        return priority == null ? incarnation : incarnation + ":" + priority;
    }

    /** Turns a mark into a receipt up to {@code atMost}. The result is empty if the mark is for another incarnation. */
    public static Optional<RecordReceipt> receiptIn(SpoolMark given, String incarnation, long atMost) {
        return Stream.concat(Stream.of(Priority.values()), Stream.of((Priority) null))
                .filter(priority -> given.getMark().getIncarnation().equals(sourceOf(incarnation, priority)))
                .map(priority -> new RecordReceipt(
                        given.getSpool(),
                        new Receipt(Math.min(given.getMark().getPosition().getSeq(), atMost), null),
                        priority))
                .findFirst();
    }

    public static MarkPage list(ListMarks query, View view) {
        Key<SpoolHead> heads = SpoolTables.HEADS;
        List<SpoolHead> spools = view.scan(
                heads,
                query.getAfter().isEmpty() ? heads : heads.and(query.getAfter()).next(),
                PAGE_SPOOLS);
        List<SpoolMark> marks = new ArrayList<>();
        for (SpoolHead spool : spools) {
            Key<MarkMoved> own = SpoolTables.MARKS.and(spool.getName()).and(query.getSite());
            view.scan(own, own, MAX_MARKS_PER_SPOOL).forEach(mark -> marks.add(new SpoolMark(spool.getName(), mark)));
        }
        return new MarkPage(
                marks,
                spools.size() < PAGE_SPOOLS ? null : spools.get(PAGE_SPOOLS - 1).getName());
    }
}
