package io.waybill.spool.rules.state;

import io.waybill.avro.spool.Cancellations;
import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.Lapse;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import java.util.ArrayList;
import java.util.List;

/**
 * Records what became of removed messages, so that a sender can inquire. Only the latest ranges of cancelled and of
 * expired messages are kept, so that the record does not grow for ever.
 */
public final class RemovalHistory {
    public static final int MAX_RANGES = 4096;

    /** One event merges at most this many single cancellation rows, and deletes at most this many forgotten rows. */
    private static final int ROWS_AT_ONCE = 256;

    private RemovalHistory() {}

    public static boolean wasCancelled(SpoolView spool, long seq) {
        return spool.view().get(cancellationKey(spool, seq)) != null
                || cancellations(spool).stream().anyMatch(span -> span.getFrom() <= seq && seq <= span.getTo());
    }

    /** Returns the key of the row that data stored by release 2 has for each cancelled message. */
    public static Key<MessageCancelled> cancellationKey(SpoolView spool, long seq) {
        return SpoolTables.CANCELLATIONS.and(spool.keyPrefix()).and(seq);
    }

    /** Adds messages to the spool's list of cancelled ranges, and merges some single cancellation rows into that list. */
    public static void listCancelled(State state, SpoolView spool, List<Long> numbers) {
        Key<MessageCancelled> rows = SpoolTables.CANCELLATIONS.and(spool.keyPrefix());
        List<Long> added = new ArrayList<>(numbers);
        for (MessageCancelled row : state.scan(rows, rows, ROWS_AT_ONCE)) {
            state.delete(rows.and(row.getSeq()));
            added.add(row.getSeq());
        }
        if (added.isEmpty()) {
            return;
        }
        List<Span> all = Spans.merge(Lists.concat(cancellations(spool), Spans.of(added)));
        int excess = Math.max(all.size() - MAX_RANGES, 0);
        if (excess > 0) {
            forgetThrough(all.get(excess - 1).getTo(), spool.head());
        }
        state.put(
                SpoolTables.CANCELLED.and(spool.keyPrefix()),
                new Cancellations(List.copyOf(all.subList(excess, all.size()))));
    }

    /** Counts the rows that an event has added for expired messages, and forgets the oldest rows beyond the limit. */
    public static void countLapses(State state, SpoolView spool, int added) {
        SpoolHead head = spool.head();
        int excess = head.getLapses() + added - MAX_RANGES;
        head.setLapses(Math.max(Math.min(head.getLapses() + added, MAX_RANGES), 0));
        if (excess <= 0) {
            return;
        }
        Key<Lapse> lapses = SpoolTables.LAPSES.and(spool.keyPrefix());
        for (Lapse lapse : state.scan(lapses, lapses, excess)) {
            state.delete(lapses.and(lapse.getTo()));
            forgetThrough(lapse.getTo(), head);
        }
        Key<ExpiredMessageDone> late = SpoolTables.DONE_LATE.and(spool.keyPrefix());
        state.scan(late, late, ROWS_AT_ONCE).stream()
                .filter(done -> done.getSeq() <= head.getForgottenThrough())
                .forEach(done -> state.delete(late.and(done.getSeq())));
    }

    private static void forgetThrough(long seq, SpoolHead head) {
        head.setForgottenThrough(Math.max(head.getForgottenThrough(), seq));
    }

    private static List<Span> cancellations(SpoolView spool) {
        Cancellations stored = spool.view().get(SpoolTables.CANCELLED.and(spool.keyPrefix()));
        return stored == null ? List.of() : stored.getMessages();
    }
}
