package io.waybill.spool.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.DeadLetter;
import io.waybill.avro.spool.Flight;
import io.waybill.avro.spool.GroupHead;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.KeyLine;
import io.waybill.avro.spool.Lease;
import io.waybill.avro.spool.Sleep;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.Turn;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;

/** Moves one group's messages from one {@linkplain GroupView.DeliveryState state} to another, and keeps the group's counts true. */
public final class DeliveryTransitions {
    static final int DELAYED_PER_ROW = 128;

    private final State state;
    private final GroupView group;
    private final GroupHead head;
    private boolean flightChanged;

    DeliveryTransitions(State state, GroupView group) {
        this.state = state;
        this.group = group;
        head = group.head;
    }

    static Ticket newTicket(Held stored) {
        return new Ticket(stored.getSeq(), 0, SpoolMessages.keyOf(stored), false, false, 0L, Instant.EPOCH, false);
    }

    /** Makes a message ready, or blocks it if another message holds its order key. The message must not hold the key yet. */
    void enter(Ticket ticket) {
        KeyLine keyLine = ticket.getKey() == 0 ? null : group.keyLine(ticket.getKey());
        if (keyLine == null) {
            holdKey(ticket);
            makeReady(ticket, state.now());
        } else {
            state.put(group.blockedKey(ticket.getKey()).and(ticket.getSeq()), ticket);
            keyLine.setFrom(keyLine.getBlocked() == 0 ? ticket.getSeq() : Math.min(keyLine.getFrom(), ticket.getSeq()));
            countBlocked(ticket.getKey(), keyLine, 1);
        }
    }

    void holdKey(Ticket ticket) {
        if (ticket.getKey() != 0) {
            state.put(lineKey(ticket.getKey()), new KeyLine(0L, 0L));
        }
    }

    void makeReady(Ticket ticket, Instant due) {
        ticket.setDue(due);
        state.put(group.rows(SpoolTables.READY).and(ticket.getSeq()), ticket);
        group.readyIndex().add(state, new Turn(due, ticket.getSeq()));
    }

    /** Postpones a ready message. The message keeps its order key, because it may still be delivered. */
    void defer(long seq, Instant until) {
        Ticket ticket = withdraw(seq);
        ticket.setDeferred(true);
        head.setDeferred(head.getDeferred() + 1);
        makeReady(ticket, until);
    }

    void lease(Lease lease) {
        Map<Long, Ticket> leased = group.leased();
        lease.getTickets().forEach(ticket -> leased.put(ticket.getSeq(), ticket));
        group.flight().getLeases().add(lease);
        flightChanged = true;
    }

    void extend(long seq, Instant until) {
        requireNonNull(group.leased().get(seq)).setDue(until);
        flightChanged = true;
    }

    /** Takes a leased or ready message out of that state. The message keeps its order key. */
    Ticket withdraw(long seq) {
        Ticket leased = group.leased().remove(seq);
        if (leased != null) {
            flightChanged = true;
            return leased;
        }
        Ticket ready = requireNonNull(group.ready(seq));
        state.delete(group.rows(SpoolTables.READY).and(seq));
        group.readyIndex().remove(state, new Turn(ready.getDue(), seq));
        if (ready.getDeferred()) {
            ready.setDeferred(false);
            head.setDeferred(head.getDeferred() - 1);
        }
        return ready;
    }

    /** Ends the group's work on a leased or ready message, and makes the next message with its order key ready. */
    Ticket finish(long seq) {
        Ticket ticket = withdraw(seq);
        dropCopy(ticket);
        long key = ticket.getKey();
        KeyLine keyLine = key == 0 ? null : group.keyLine(key);
        if (keyLine != null && keyLine.getBlocked() == 0) {
            state.delete(lineKey(key));
        } else if (keyLine != null) {
            Key<Ticket> blocked = group.blockedKey(key);
            Ticket next = state.scan(blocked, blocked.and(keyLine.getFrom()), 1).get(0);
            keyLine.setFrom(next.getSeq());
            unblock(key, next.getSeq());
            makeReady(next, state.now());
        }
        return ticket;
    }

    void unblock(long key, long seq) {
        state.delete(group.blockedKey(key).and(seq));
        countBlocked(key, requireNonNull(group.keyLine(key)), -1);
    }

    /** Stores delayed messages in {@link Sleep} rows. Their numbers must ascend, and be above those already delayed. */
    void delay(List<Turn> turns) {
        for (List<Turn> some : Lists.slices(turns, DELAYED_PER_ROW)) {
            store(new Sleep(some.get(some.size() - 1).getSeq(), some));
        }
    }

    void endDelays(NavigableSet<Long> numbers) {
        for (Long seq = numbers.first(); seq != null; ) {
            Sleep sleep = group.sleepWith(seq).orElseThrow();
            state.delete(group.rows(SpoolTables.SLEEPS).and(sleep.getThrough()));
            group.delayIndex().remove(state, turnOf(sleep));
            head.setAsleep(head.getAsleep() - sleep.getTurns().size());
            List<Turn> remaining = sleep.getTurns().stream()
                    .filter(turn -> !numbers.contains(turn.getSeq()))
                    .toList();
            if (!remaining.isEmpty()) {
                store(new Sleep(sleep.getThrough(), remaining));
            }
            seq = numbers.higher(sleep.getThrough());
        }
    }

    void addDead(DeadLetter letter) {
        state.put(group.deadKey().and(letter.getHeld().getSeq()), letter);
        head.setDead(head.getDead() + 1);
        head.setLastDead(Math.max(head.getLastDead(), letter.getHeld().getSeq()));
    }

    void dropDead(long seq) {
        if (group.dead(seq) != null) {
            state.delete(group.deadKey().and(seq));
            head.setDead(head.getDead() - 1);
        }
    }

    /** Stores the leases and refreshes the time indexes. Call this method at the end of the event. */
    void close() {
        if (flightChanged) {
            Map<Long, Ticket> leased = group.leased();
            List<Lease> leases = new ArrayList<>();
            for (Lease lease : group.flight().getLeases()) {
                lease.setTickets(lease.getTickets().stream()
                        .filter(ticket -> leased.containsKey(ticket.getSeq()))
                        .toList());
                if (!lease.getTickets().isEmpty()) {
                    leases.add(lease);
                }
            }
            head.setInFlight(leased.size());
            if (leased.isEmpty()) {
                state.delete(group.rows(SpoolTables.FLIGHTS));
            } else {
                state.put(group.rows(SpoolTables.FLIGHTS), new Flight(leases));
            }
        }
        if (head.getReady().getFirst() != null) {
            group.readyIndex().findFirst(state);
        }
        if (head.getSleeps().getFirst() != null) {
            group.delayIndex().findFirst(state);
        }
    }

    private void dropCopy(Ticket ticket) {
        if (ticket.getCopied()) {
            state.delete(group.rows(SpoolTables.COPIES).and(ticket.getSeq()));
        }
    }

    private void store(Sleep sleep) {
        state.put(group.rows(SpoolTables.SLEEPS).and(sleep.getThrough()), sleep);
        group.delayIndex().add(state, turnOf(sleep));
        head.setAsleep(head.getAsleep() + sleep.getTurns().size());
    }

    private static Turn turnOf(Sleep sleep) {
        return new Turn(
                Collections.min(sleep.getTurns().stream().map(Turn::getDue).toList()), sleep.getThrough());
    }

    private void countBlocked(long key, KeyLine keyLine, int sign) {
        keyLine.setBlocked(keyLine.getBlocked() + sign);
        state.put(lineKey(key), keyLine);
        head.setBlocked(head.getBlocked() + sign);
    }

    private Key<KeyLine> lineKey(long key) {
        return group.rows(SpoolTables.KEY_LINES).and(key);
    }
}
