package io.waybill.spool.rules.groups;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.Audience;
import io.waybill.avro.spool.DeadLetter;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Flight;
import io.waybill.avro.spool.GroupHead;
import io.waybill.avro.spool.GroupSettings;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.KeyLine;
import io.waybill.avro.spool.Lease;
import io.waybill.avro.spool.Sleep;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.Turn;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.View;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolTables;
import io.waybill.spool.rules.Subjects;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * A group of workers, or a route, as its rows show it.
 *
 * <p>A put does nothing for most groups: each has a cursor, and all above that is simply ahead of it. Only a message that
 * the cursor has passed and that is not settled has a row, so a million acknowledged ones cost nothing.
 */
public final class Group {
    /** Where a stored message is, for one group. */
    enum Standing {
        AHEAD,
        LEASED,
        /** It goes out at its ticket's time. */
        READY,
        /** An earlier message of its key is leased or ready. */
        BLOCKED,
        /** It is delayed. */
        ASLEEP,
        /** Also dead, or not the group's. */
        SETTLED
    }

    private static final String ROUTE = "\t";

    public final Spool spool;
    public final GroupHead head;

    private final View view;
    private @Nullable Flight flight;
    private @Nullable Map<Long, Ticket> leased;

    Group(Spool spool, GroupHead head) {
        this.spool = spool;
        this.head = head;
        view = spool.view();
    }

    static @Nullable Group find(Spool spool, String name) {
        GroupHead head = spool.view().get(headKey(spool, name));
        return head == null ? null : new Group(spool, head);
    }

    public static List<Group> all(Spool spool) {
        Key<GroupHead> all = SpoolTables.GROUPS.and(spool.shelf());
        return spool.view().scan(all, all, Integer.MAX_VALUE).stream()
                .map(head -> new Group(spool, head))
                .toList();
    }

    static Key<GroupHead> headKey(Spool spool, String name) {
        return SpoolTables.GROUPS.and(spool.shelf()).and(name);
    }

    /** No caller's name can start so. */
    static String nameOf(Destination route) {
        return ROUTE + route.getSite() + ":" + route.getSpool();
    }

    static Audience audience(Spool spool) {
        Audience stored = spool.view().get(SpoolTables.AUDIENCES.and(spool.shelf()));
        return stored != null ? stored : new Audience(List.of());
    }

    public String name() {
        return head.getName();
    }

    GroupSettings settings() {
        return head.getSettings();
    }

    /** Whether it is in its spool's audience, and so counts its own arrivals. */
    boolean listens() {
        return head.getRoute() != null || !settings().getSubjects().isEmpty();
    }

    public boolean wants(Held held) {
        return !Messages.isCheckpoint(held)
                && Subjects.matches(settings().getSubjects(), held.getMessage().getSubject());
    }

    long ahead() {
        return head.getAhead() + (listens() ? 0 : spool.head().getOffered());
    }

    boolean mayHaveMoreAhead() {
        return ahead() > 0 || head.getUnsurveyed() != null;
    }

    public boolean owes(Held held) {
        return standingOf(held) != Standing.SETTLED;
    }

    Standing standingOf(Held held) {
        long seq = held.getSeq();
        long key = Messages.keyOf(held);
        if (seq > head.getCursor()) {
            return wants(held) ? Standing.AHEAD : Standing.SETTLED;
        } else if (leased().containsKey(seq)) {
            return Standing.LEASED;
        } else if (ready(seq) != null) {
            return Standing.READY;
        } else if (key != 0 && head.getBlocked() > 0 && view.get(blockedKey(key).and(seq)) != null) {
            return Standing.BLOCKED;
        }
        return held.getMessage().getDue() != null && sleepWith(seq).isPresent() ? Standing.ASLEEP : Standing.SETTLED;
    }

    Flight flight() {
        if (flight == null) {
            flight = head.getInFlight() == 0
                    ? new Flight(new ArrayList<>())
                    : requireNonNull(view.get(rows(SpoolTables.FLIGHTS)));
        }
        return flight;
    }

    /** The tickets of the flight, by their numbers. */
    Map<Long, Ticket> leased() {
        if (leased == null) {
            leased = new HashMap<>(2 * head.getInFlight());
            for (Lease lease : flight().getLeases()) {
                for (Ticket ticket : lease.getTickets()) {
                    leased.put(ticket.getSeq(), ticket);
                }
            }
        }
        return leased;
    }

    @Nullable
    Ticket ready(long seq) {
        return head.getReady().getEntries() == 0
                ? null
                : view.get(rows(SpoolTables.READY).and(seq));
    }

    Turns readyTurns() {
        return new Turns(rows(SpoolTables.READY_BY_TIME), head.getReady());
    }

    /** One that is further off than any backoff was set by a clock that has gone back since, and waits no longer. */
    List<Turn> dueTurns(int limit) {
        List<Turn> due = readyTurns().due(view, limit);
        Duration longest = SettleRules.backoff(settings(), settings().getMaxTries());
        return due.isEmpty() ? readyTurns().later(view, view.now().plus(longest).plus(LogTime.SLACK), limit) : due;
    }

    Turns sleepTurns() {
        return new Turns(rows(SpoolTables.SLEEPS_BY_TIME), head.getSleeps());
    }

    Optional<Sleep> sleepWith(long seq) {
        Key<Sleep> all = rows(SpoolTables.SLEEPS);
        return head.getAsleep() == 0
                ? Optional.empty()
                : view.scan(all, all.and(seq), 1).stream()
                        .filter(sleep -> sleep.getTurns().stream().anyMatch(turn -> turn.getSeq() == seq))
                        .findFirst();
    }

    @Nullable
    KeyLine line(long key) {
        return view.get(rows(SpoolTables.KEY_LINES).and(key));
    }

    Key<Ticket> blockedKey(long key) {
        return rows(SpoolTables.BLOCKED).and(key);
    }

    Held message(Ticket ticket) {
        return requireNonNull(
                ticket.getCopied()
                        ? view.get(rows(SpoolTables.COPIES).and(ticket.getSeq()))
                        : spool.stored(ticket.getSeq()));
    }

    /** They outlast a rewind. */
    Key<DeadLetter> deadKey() {
        return SpoolTables.DEAD.and(spool.shelf()).and(head.getId());
    }

    @Nullable
    DeadLetter dead(long seq) {
        return head.getDead() == 0 || seq > head.getLastDead()
                ? null
                : view.get(deadKey().and(seq));
    }

    List<DeadLetter> deadAfter(long seq, int limit) {
        return head.getDead() == 0 || seq >= head.getLastDead()
                ? List.of()
                : view.scan(deadKey(), deadKey().and(seq + 1), limit);
    }

    /** Its part of a table. */
    <V extends SpecificRecord> Key<V> rows(Key<V> table) {
        return table.and(spool.shelf()).and(head.getRun());
    }
}
