package io.waybill.spool.rules;

import io.waybill.avro.spool.Cancellations;
import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.Lapse;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * Keeps the record of what became of messages that have gone. It has the latest stretches of cancelled messages and of expired
 * ones, and forgets the earlier, so that it does not grow for ever.
 */
final class Fates {
    static final int MAX_STRETCHES = 4096;

    /** How many rows of release 2 one event takes up, and how many others of forgotten messages it deletes. */
    private static final int ROWS_AT_ONCE = 256;

    private Fates() {}

    static boolean wasCancelled(Spool spool, long seq) {
        return spool.view().get(cancellationKey(spool, seq)) != null
                || cancellations(spool).stream().anyMatch(span -> span.getFrom() <= seq && seq <= span.getTo());
    }

    /** Release 2 gave each cancelled message a row. */
    static Key<MessageCancelled> cancellationKey(Spool spool, long seq) {
        return SpoolTables.CANCELLATIONS.and(spool.shelf()).and(seq);
    }

    /** Adds messages to the spool's list of those that were cancelled, and with them some that still have rows of their own. */
    static void listCancelled(State state, Spool spool, List<Long> numbers) {
        Key<MessageCancelled> rows = SpoolTables.CANCELLATIONS.and(spool.shelf());
        List<Long> added = new ArrayList<>(numbers);
        for (MessageCancelled row : state.scan(rows, rows, ROWS_AT_ONCE)) {
            state.delete(rows.and(row.getSeq()));
            added.add(row.getSeq());
        }
        if (added.isEmpty()) {
            return;
        }
        List<Span> all = Spans.merge(Stream.concat(cancellations(spool).stream(), Spans.of(added).stream())
                .toList());
        int excess = Math.max(all.size() - MAX_STRETCHES, 0);
        if (excess > 0) {
            forgetThrough(all.get(excess - 1).getTo(), spool.head());
        }
        state.put(
                SpoolTables.CANCELLED.and(spool.shelf()),
                new Cancellations(List.copyOf(all.subList(excess, all.size()))));
    }

    /** Takes the number of rows that an event has added for expired messages. */
    static void countLapses(State state, Spool spool, int added) {
        SpoolHead head = spool.head();
        int excess = head.getLapses() + added - MAX_STRETCHES;
        head.setLapses(Math.max(Math.min(head.getLapses() + added, MAX_STRETCHES), 0));
        if (excess <= 0) {
            return;
        }
        Key<Lapse> lapses = SpoolTables.LAPSES.and(spool.shelf());
        for (Lapse lapse : state.scan(lapses, lapses, excess)) {
            state.delete(lapses.and(lapse.getTo()));
            forgetThrough(lapse.getTo(), head);
        }
        Key<ExpiredMessageDone> late = SpoolTables.DONE_LATE.and(spool.shelf());
        state.scan(late, late, ROWS_AT_ONCE).stream()
                .filter(done -> done.getSeq() <= head.getForgottenThrough())
                .forEach(done -> state.delete(late.and(done.getSeq())));
    }

    private static void forgetThrough(long seq, SpoolHead head) {
        head.setForgottenThrough(Math.max(head.getForgottenThrough(), seq));
    }

    private static List<Span> cancellations(Spool spool) {
        Cancellations stored = spool.view().get(SpoolTables.CANCELLED.and(spool.shelf()));
        return stored == null ? List.of() : stored.getMessages();
    }
}
