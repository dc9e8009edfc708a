package io.waybill.spool.rules.groups;

import static io.waybill.eventlog.Decision.accept;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.spool.AdvanceRoute;
import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.QueueCopies;
import io.waybill.avro.spool.RouteAdvanced;
import io.waybill.avro.spool.RoutePage;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.spool.rules.messages.RetentionRules;
import io.waybill.spool.rules.sites.LongHaulRules;
import io.waybill.spool.rules.sites.Outbox;
import io.waybill.spool.rules.sites.OutboxReader;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/**
 * Decides how a route's messages reach an outbox exactly once and in order. From there they travel as any other message
 * does, even to a spool of the same site.
 */
public final class RouteRules {
    private RouteRules() {}

    public static SpecificRecord read(GroupView route) {
        SpoolView spool = route.spool;
        List<Held> found = new ArrayList<>();
        int[] weight = {0};
        long through =
                spool.walk(route.head.getCursor(), spool.head().getLastSeq(), SpoolView.MAX_SCAN_BLOCKS, stored -> {
                    if (weight[0] >= OutboxReader.PAGE_WEIGHT) {
                        return false;
                    }
                    if (route.wants(stored) && !SpoolMessages.hasExpired(stored, spool.sureTime())) {
                        found.add(stored);
                        // Each copy will also name the spool that it has come from.
                        weight[0] += SpoolMessages.weight(stored.getMessage())
                                + spool.name().length()
                                + SiteNames.MAX_BYTES;
                    }
                    return true;
                });
        return new RoutePage(
                new QueueCopies(spool.name(), spool.head().getLife(), requireNonNull(route.head.getRoute()), found),
                new AdvanceRoute(route.name(), route.head.getId(), through, 0));
    }

    /** Queues the copies and moves the mark in one decision. The mark outlives the route, so a new route repeats nothing. */
    public static Decision queue(QueueCopies command, Context context) {
        Destination to = command.getTo();
        CopiesQueued mark = context.get(markKey(context, to.getSpool(), command.getSource()));
        if (mark != null && mark.getLife() > command.getLife()) {
            return accept();
        }
        long through = mark == null || mark.getLife() < command.getLife() ? 0 : mark.getThrough();
        long seq = new Outbox(context).head().getLastSeq();
        List<SpecificRecord> events = new ArrayList<>();
        for (Held stored : command.getMessages()) {
            if (stored.getSeq() > through) {
                through = stored.getSeq();
                events.add(new MessageQueued(
                        ++seq, to.getSpool(), stored.getMessage(), LongHaulRules.placedAt(context), to.getPriority()));
            }
        }
        return events.isEmpty()
                ? accept()
                : new Decision(new Done(), events)
                        .and(new CopiesQueued(to.getSpool(), command.getSource(), command.getLife(), through));
    }

    public static void copiesQueued(CopiesQueued event, State state) {
        state.put(markKey(state, event.getSpool(), event.getSource()), event);
    }

    public static Decision advance(AdvanceRoute command, GroupView route) {
        if (command.getId() != route.head.getId()) {
            return accept();
        }
        List<Long> copied = new ArrayList<>();
        if (route.spool.retention().getDropAcked()) {
            route.spool.walk(
                    route.head.getCursor(),
                    command.getThrough(),
                    Integer.MAX_VALUE,
                    stored -> !route.wants(stored) || copied.add(stored.getSeq()));
        }
        return RetentionRules.afterSettling(
                accept(new RouteAdvanced(route.name(), command.getThrough(), command.getLost())), route, copied);
    }

    private static Key<CopiesQueued> markKey(View outbox, String spool, String source) {
        return SpoolTables.ROUTE_MARKS.and(outbox.key()).and(spool).and(source);
    }
}
