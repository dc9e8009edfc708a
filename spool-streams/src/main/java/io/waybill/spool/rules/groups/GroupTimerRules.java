package io.waybill.spool.rules.groups;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.spool.DelaysEnded;
import io.waybill.avro.spool.GroupSurveyed;
import io.waybill.avro.spool.GroupTended;
import io.waybill.avro.spool.Lease;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.Turn;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.spool.rules.DeliveryTransitions;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Decides what a group's timer does: it ends leases and delays that are over, and counts the messages above the cursor. */
public final class GroupTimerRules {
    /** One run of the timer reads this many rows, each with up to {@link DeliveryTransitions#DELAYED_PER_ROW} delayed messages. */
    private static final int DELAY_ROW_BATCH = 8;

    private GroupTimerRules() {}

    /** Whether a lease or a delay may have ended. */
    static boolean isDue(GroupView group) {
        Instant alarm = group.head.getAlarm();
        return alarm != null && !alarm.isAfter(group.spool.now());
    }

    public static Decision tend(GroupView group) {
        List<SpecificRecord> events = new ArrayList<>();
        endLeases(group, events);
        Instant now = group.spool.now();
        List<Long> woken = group.delayIndex().due(group.spool.view(), DELAY_ROW_BATCH).stream()
                .map(turn ->
                        group.spool.view().get(group.rows(SpoolTables.SLEEPS).and(turn.getSeq())))
                .flatMap(sleep -> requireNonNull(sleep).getTurns().stream())
                .filter(turn -> !turn.getDue().isAfter(now))
                .map(Turn::getSeq)
                .sorted()
                .toList();
        if (!woken.isEmpty()) {
            events.add(new DelaysEnded(group.name(), Spans.of(woken)));
        }
        Span unsurveyed = group.head.getUnsurveyed();
        if (unsurveyed != null) {
            events.add(new GroupSurveyed(
                    group.name(),
                    group.spool.walk(
                            unsurveyed.getFrom() - 1, unsurveyed.getTo(), SpoolView.MAX_SCAN_BLOCKS, held -> true)));
        }
        events.add(new GroupTended(group.name()));
        return new Decision(new Done(), events);
    }

    /** Fails the leases that have run out. A lease that ends too far ahead, because the clock has gone back, starts afresh. */
    private static void endLeases(GroupView group, List<SpecificRecord> events) {
        Instant now = group.spool.now();
        List<Ticket> tooLong = new ArrayList<>();
        int left = TakeRules.MAX_FAILURES;
        for (Lease lease : group.flight().getLeases()) {
            List<Ticket> lapsed = lease.getTickets().stream()
                    .filter(ticket -> !ticket.getDue().isAfter(now))
                    .limit(left)
                    .toList();
            left -= lapsed.size();
            events.addAll(SettleRules.fail(
                    lapsed, "no word from " + lease.getWorker() + " within the ack wait", true, group));
            lease.getTickets().stream()
                    .filter(ticket -> LogTime.isAhead(
                            ticket.getDue(), now.plusMillis(group.settings().getAckWaitMillis())))
                    .forEach(tooLong::add);
        }
        if (!tooLong.isEmpty()) {
            events.add(SettleRules.extension(tooLong, group));
        }
    }
}
