package io.waybill.spool.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.CopyRoute;
import io.waybill.avro.spool.DeadDropped;
import io.waybill.avro.spool.DeadLetter;
import io.waybill.avro.spool.DeadRedriven;
import io.waybill.avro.spool.DelaysEnded;
import io.waybill.avro.spool.GroupHead;
import io.waybill.avro.spool.GroupSurveyed;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lease;
import io.waybill.avro.spool.LeasesExtended;
import io.waybill.avro.spool.Listener;
import io.waybill.avro.spool.MessagesAcknowledged;
import io.waybill.avro.spool.MessagesDeferred;
import io.waybill.avro.spool.MessagesDied;
import io.waybill.avro.spool.MessagesGivenBack;
import io.waybill.avro.spool.MessagesLeased;
import io.waybill.avro.spool.MessagesLost;
import io.waybill.avro.spool.MessagesPassed;
import io.waybill.avro.spool.RouteAdvanced;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.TendGroup;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.TryFailed;
import io.waybill.avro.spool.Turn;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.messages.SettledTrimChanges;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import io.waybill.spool.rules.state.Subjects;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecordBase;

/** Applies each event to one group or route. */
public final class GroupChanges {
    private final State state;
    private final GroupView group;
    private final SpoolView spool;
    private final GroupHead head;
    private final DeliveryTransitions transitions;

    public GroupChanges(State state, GroupView group) {
        this.state = state;
        this.group = group;
        spool = group.spool;
        head = group.head;
        transitions = new DeliveryTransitions(state, group);
    }

    /** Adapts a change for an event whose field {@code group} names an existing group. */
    static <E extends SpecificRecordBase> Rulebook.Change<E> by(BiConsumer<GroupChanges, E> change) {
        return (event, state) -> {
            SpoolView spool = new SpoolView(state);
            GroupChanges changes =
                    new GroupChanges(state, requireNonNull(GroupView.find(spool, (String) event.get("group"))));
            change.accept(changes, event);
            changes.store();
            state.put(spool.headKey(), spool.head());
        };
    }

    /** Counts a new message of the spool for the groups and routes that want it. */
    public static void messageSpooled(State state, SpoolView spool, Held stored) {
        spool.head().setOffered(spool.head().getOffered() + 1);
        for (Listener listener : GroupView.audience(spool).getListeners()) {
            if (Subjects.matches(listener.getSubjects(), stored.getMessage().getSubject())) {
                GroupView group = requireNonNull(GroupView.find(spool, listener.getGroup()));
                if (!group.mayHaveMoreAhead()) {
                    // Moving the cursor saves a sparse filter from searching all messages since its last match.
                    group.head.setCursor(stored.getSeq() - 1);
                }
                group.head.setAhead(group.head.getAhead() + 1);
                new GroupChanges(state, group).store();
            }
        }
    }

    /** Ends the group's work on messages that have been removed from the spool. The list must be in order. */
    public void messagesRemoved(List<Held> removed, boolean cancelled) {
        NavigableSet<Long> asleep = new TreeSet<>();
        long owed = 0;
        for (Held stored : removed) {
            GroupView.DeliveryState deliveryState = group.deliveryStateOf(stored);
            switch (deliveryState) {
                case AHEAD -> uncount(stored.getSeq());
                case LEASED, READY -> transitions.finish(stored.getSeq());
                case BLOCKED -> transitions.unblock(SpoolMessages.keyOf(stored), stored.getSeq());
                case DELAYED -> asleep.add(stored.getSeq());
                case SETTLED -> {}
            }
            owed += deliveryState == GroupView.DeliveryState.SETTLED ? 0 : 1;
            if (cancelled) {
                transitions.dropDead(stored.getSeq());
            }
        }
        if (!asleep.isEmpty()) {
            transitions.endDelays(asleep);
        }
        head.setLost(head.getLost() + (cancelled ? 0 : owed));
        if (owed > 0 || cancelled) {
            store();
        }
    }

    void groupSurveyed(GroupSurveyed event) {
        Span unsurveyed = requireNonNull(head.getUnsurveyed());
        spool.walk(unsurveyed.getFrom() - 1, event.getThrough(), Integer.MAX_VALUE, stored -> {
            head.setAhead(head.getAhead() + (group.wants(stored) ? 1 : 0));
            return true;
        });
        surveyedThrough(event.getThrough());
    }

    void groupTended() {
        head.setAlarm(null);
        state.drop(timerOf(head));
        group.leased().values().stream()
                .map(Ticket::getDue)
                .min(Instant::compareTo)
                .ifPresent(this::wakeAt);
    }

    void messagesLeased(MessagesLeased event) {
        Map<Long, Ticket> fresh = new HashMap<>();
        List<Ticket> all = new ArrayList<>();
        for (long seq : Spans.numbers(event.getMessages())) {
            Ticket ticket = seq <= head.getCursor()
                    ? transitions.withdraw(seq)
                    : fresh.computeIfAbsent(
                            seq, absent -> DeliveryTransitions.newTicket(requireNonNull(spool.stored(seq))));
            ticket.setTries(ticket.getTries() + 1);
            ticket.setLease(event.getLease());
            ticket.setDue(event.getUntil());
            all.add(ticket);
        }
        passThrough(event.getThrough(), fresh);
        transitions.lease(new Lease(event.getLease(), event.getWorker(), all));
        spool.head().setLastId(event.getLease());
        wakeAt(event.getUntil());
    }

    void messagesPassed(MessagesPassed event) {
        passThrough(event.getThrough(), Map.of());
    }

    void messagesAcknowledged(MessagesAcknowledged event) {
        List<Long> numbers = Spans.numbers(event.getMessages());
        numbers.forEach(transitions::finish);
        head.setAcknowledged(head.getAcknowledged() + numbers.size());
        release(event.getMessages());
    }

    void tryFailed(TryFailed event) {
        for (long seq : Spans.numbers(event.getMessages())) {
            Ticket ticket = transitions.withdraw(seq);
            ticket.setLapsed(ticket.getLapsed() || event.getLapsed());
            ticket.setLease(event.getLapsed() ? ticket.getLease() : 0);
            transitions.makeReady(ticket, event.getDue());
        }
    }

    void messagesDied(MessagesDied event) {
        for (long seq : Spans.numbers(event.getMessages())) {
            Held stored = group.message(requireNonNull(group.leased().get(seq)));
            transitions.addDead(
                    new DeadLetter(transitions.finish(seq).getTries(), event.getError(), state.now(), stored));
        }
        release(event.getMessages());
    }

    void messagesGivenBack(MessagesGivenBack event) {
        for (long seq : Spans.numbers(event.getMessages())) {
            Ticket ticket = transitions.withdraw(seq);
            ticket.setTries(ticket.getTries() - 1);
            ticket.setLease(0);
            transitions.makeReady(ticket, state.now());
        }
    }

    void leasesExtended(LeasesExtended event) {
        Spans.numbers(event.getMessages()).forEach(seq -> transitions.extend(seq, event.getUntil()));
        wakeAt(event.getUntil());
    }

    void delaysEnded(DelaysEnded event) {
        NavigableSet<Long> numbers = new TreeSet<>(Spans.numbers(event.getMessages()));
        transitions.endDelays(numbers);
        numbers.forEach(seq -> transitions.enter(DeliveryTransitions.newTicket(requireNonNull(spool.stored(seq)))));
    }

    void messagesLost(MessagesLost event) {
        List<Long> numbers = Spans.numbers(event.getMessages());
        numbers.forEach(transitions::finish);
        head.setLost(head.getLost() + numbers.size());
    }

    void messagesDeferred(MessagesDeferred event) {
        Spans.numbers(event.getMessages()).forEach(seq -> transitions.defer(seq, event.getUntil()));
    }

    /** Makes dead letters deliverable again. A message that a rewind has put above the cursor is delivered anyway. */
    void deadRedriven(DeadRedriven event) {
        for (long seq : Spans.numbers(event.getMessages())) {
            Held stored = requireNonNull(group.dead(seq)).getHeld();
            transitions.dropDead(seq);
            if (seq <= head.getCursor()) {
                Ticket ticket = DeliveryTransitions.newTicket(stored);
                if (spool.stored(seq) == null) {
                    ticket.setCopied(true);
                    state.put(group.rows(SpoolTables.COPIES).and(seq), stored);
                }
                transitions.enter(ticket);
            }
        }
    }

    void deadDropped(DeadDropped event) {
        Spans.numbers(event.getMessages()).forEach(transitions::dropDead);
        RetentionChanges.searchSettled(state, spool, event.getMessages().get(0).getFrom() - 1);
    }

    void routeAdvanced(RouteAdvanced event) {
        release(List.of(new Span(head.getCursor() + 1, event.getThrough())));
        moveCursor(event.getThrough(), stored -> head.setAcknowledged(head.getAcknowledged() + 1));
        head.setAcknowledged(head.getAcknowledged() - event.getLost());
        head.setLost(head.getLost() + event.getLost());
        head.setCopying(false);
        state.drop(copierOf(head));
    }

    /** Recounts the messages above the cursor. Unless they are plainly all or none, the group's timer scans for them. */
    void recount() {
        SpoolHead all = spool.head();
        boolean whole = group.settings().getSubjects().isEmpty()
                && head.getCursor() <= all.getEmptyThrough()
                && all.getCheckpointPointer() == 0
                && all.getDiscards() == 0;
        head.setAhead(head.getAhead() - group.ahead() + (whole ? all.getMessages() : 0));
        head.setUnsurveyed(
                whole || head.getCursor() == all.getLastSeq()
                        ? null
                        : new Span(head.getCursor() + 1, all.getLastSeq()));
    }

    /** Stores the group's head, and plans its timer and, for a route, its copy task. */
    void store() {
        transitions.close();
        if (head.getUnsurveyed() != null) {
            wakeAt(state.now());
        }
        if (head.getSleeps().getFirst() != null) {
            wakeAt(head.getSleeps().getFirst().getDue());
        }
        if (head.getRoute() != null && !head.getCopying() && group.mayHaveMoreAhead()) {
            head.setCopying(true);
            state.plan(copierOf(head), state.now(), new CopyRoute(head.getName()));
        }
        state.put(GroupView.headKey(spool, head.getName()), head);
    }

    public static void dropTasks(State state, GroupHead head) {
        state.drop(timerOf(head));
        state.drop(copierOf(head));
    }

    private void release(List<Span> settled) {
        settled.forEach(span -> SettledTrimChanges.release(state, spool, span));
    }

    private void passThrough(long through, Map<Long, Ticket> leased) {
        List<Turn> delayed = new ArrayList<>();
        moveCursor(through, stored -> {
            transitions.dropDead(stored.getSeq());
            Ticket ticket = leased.get(stored.getSeq());
            if (ticket != null) {
                transitions.holdKey(ticket);
            } else if (SpoolMessages.isDelayed(stored, state.now())) {
                delayed.add(new Turn(requireNonNull(stored.getMessage().getDue()), stored.getSeq()));
            } else {
                transitions.enter(DeliveryTransitions.newTicket(stored));
            }
        });
        transitions.delay(delayed);
    }

    private void moveCursor(long through, Consumer<Held> passed) {
        spool.walk(head.getCursor(), through, Integer.MAX_VALUE, stored -> {
            if (group.wants(stored)) {
                uncount(stored.getSeq());
                passed.accept(stored);
            }
            return true;
        });
        head.setCursor(Math.max(head.getCursor(), through));
        surveyedThrough(through);
        if (through == spool.head().getLastSeq()) {
            // A checkpoint that nothing points at may have been counted.
            head.setAhead(head.getAhead() - group.ahead());
        }
    }

    private void surveyedThrough(long through) {
        Span range = head.getUnsurveyed();
        if (range != null && through >= range.getFrom()) {
            head.setUnsurveyed(through >= range.getTo() ? null : new Span(through + 1, range.getTo()));
        }
    }

    private void uncount(long seq) {
        Span unsurveyed = head.getUnsurveyed();
        if (unsurveyed == null || seq < unsurveyed.getFrom() || seq > unsurveyed.getTo()) {
            head.setAhead(head.getAhead() - 1);
        }
    }

    /** Moves the timer only to an earlier time, so that steady work plans it once for each ack wait. */
    private void wakeAt(Instant time) {
        if (head.getAlarm() == null || time.isBefore(head.getAlarm())) {
            head.setAlarm(time);
            state.plan(timerOf(head), time, new TendGroup(head.getName()));
        }
    }

    private static String timerOf(GroupHead head) {
        return "group " + head.getName();
    }

    private static String copierOf(GroupHead head) {
        return "route " + head.getName();
    }
}
