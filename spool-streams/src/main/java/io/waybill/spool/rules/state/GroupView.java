package io.waybill.spool.rules.state;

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
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads a group of workers, or a route, from the state.
 *
 * <p>A put does nothing for most groups: each has a cursor, and the messages above it are simply still to come. Only a
 * message that the cursor has passed and that is not settled has a row, so a million acknowledged ones cost nothing.
 *
 * <p>A {@link Ticket} is the delivery state of such a message, and the {@link Flight} holds all of the group's leases.
 * A {@link Sleep} is a batch of delayed messages, and a {@link KeyLine} counts the messages that wait for an order key.
 */
public final class GroupView {
    private static final Duration LONGEST_BACKOFF = Duration.ofHours(1);

    /** Says how far the delivery of a stored message has got in one group. */
    public enum DeliveryState {
        AHEAD,
        LEASED,
        /** The message can be taken from its ticket's due time on. */
        READY,
        /** An earlier message with the same order key is leased or ready. */
        BLOCKED,
        /** The message's delay is not over. */
        DELAYED,
        /** The message is acknowledged, is a dead letter, or is not for this group. */
        SETTLED
    }

    private static final String ROUTE_PREFIX = "\t";

    public final SpoolView spool;
    public final GroupHead head;

    private final View view;
    private @Nullable Flight flight;
    private @Nullable Map<Long, Ticket> leased;

    public GroupView(SpoolView spool, GroupHead head) {
        this.spool = spool;
        this.head = head;
        view = spool.view();
    }

    public static @Nullable GroupView find(SpoolView spool, String name) {
        GroupHead head = spool.view().get(headKey(spool, name));
        return head == null ? null : new GroupView(spool, head);
    }

    public static List<GroupView> all(SpoolView spool) {
        Key<GroupHead> all = SpoolTables.GROUPS.and(spool.keyPrefix());
        return spool.view().scan(all, all, Integer.MAX_VALUE).stream()
                .map(head -> new GroupView(spool, head))
                .toList();
    }

    public static Key<GroupHead> headKey(SpoolView spool, String name) {
        return SpoolTables.GROUPS.and(spool.keyPrefix()).and(name);
    }

    /** Returns the group name under which a route is stored. It starts with a tab, which no caller's name can. */
    public static String nameOf(Destination route) {
        return ROUTE_PREFIX + route.getSite() + ":" + route.getSpool();
    }

    public static Audience audience(SpoolView spool) {
        Audience stored = spool.view().get(SpoolTables.AUDIENCES.and(spool.keyPrefix()));
        return stored != null ? stored : new Audience(List.of());
    }

    public String name() {
        return head.getName();
    }

    public GroupSettings settings() {
        return head.getSettings();
    }

    /** Whether the group is in the spool's {@link Audience}, the routes and filtered groups that each put updates. */
    public boolean listens() {
        return head.getRoute() != null || !settings().getSubjects().isEmpty();
    }

    public boolean wants(Held spooled) {
        return !SpoolMessages.isCheckpoint(spooled)
                && Subjects.matches(
                        settings().getSubjects(), spooled.getMessage().getSubject());
    }

    public long ahead() {
        return head.getAhead() + (listens() ? 0 : spool.head().getOffered());
    }

    public boolean mayHaveMoreAhead() {
        return ahead() > 0 || head.getUnsurveyed() != null;
    }

    public boolean owes(Held spooled) {
        return deliveryStateOf(spooled) != DeliveryState.SETTLED;
    }

    public DeliveryState deliveryStateOf(Held spooled) {
        long seq = spooled.getSeq();
        long key = SpoolMessages.keyOf(spooled);
        if (seq > head.getCursor()) {
            return wants(spooled) ? DeliveryState.AHEAD : DeliveryState.SETTLED;
        } else if (leased().containsKey(seq)) {
            return DeliveryState.LEASED;
        } else if (ready(seq) != null) {
            return DeliveryState.READY;
        } else if (key != 0 && head.getBlocked() > 0 && view.get(blockedKey(key).and(seq)) != null) {
            return DeliveryState.BLOCKED;
        }
        return spooled.getMessage().getDue() != null && sleepWith(seq).isPresent()
                ? DeliveryState.DELAYED
                : DeliveryState.SETTLED;
    }

    public Flight flight() {
        if (flight == null) {
            flight = head.getInFlight() == 0
                    ? new Flight(new ArrayList<>())
                    : requireNonNull(view.get(rows(SpoolTables.FLIGHTS)));
        }
        return flight;
    }

    public Map<Long, Ticket> leased() {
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
    public Ticket ready(long seq) {
        return head.getReady().getEntries() == 0
                ? null
                : view.get(rows(SpoolTables.READY).and(seq));
    }

    public DueTimeIndex readyIndex() {
        return new DueTimeIndex(rows(SpoolTables.READY_BY_TIME), head.getReady());
    }

    /** Returns the ready messages that are due. A time beyond any backoff is due too: the clock has gone back since. */
    public List<Turn> dueMessages(int limit) {
        List<Turn> due = readyIndex().due(view, limit);
        Duration longest = backoff(settings(), settings().getMaxTries());
        return due.isEmpty() ? readyIndex().later(view, view.now().plus(longest).plus(LogTime.SLACK), limit) : due;
    }

    public DueTimeIndex delayIndex() {
        return new DueTimeIndex(rows(SpoolTables.SLEEPS_BY_TIME), head.getSleeps());
    }

    public Optional<Sleep> sleepWith(long seq) {
        Key<Sleep> all = rows(SpoolTables.SLEEPS);
        return head.getAsleep() == 0
                ? Optional.empty()
                : view.scan(all, all.and(seq), 1).stream()
                        .filter(sleep -> sleep.getTurns().stream().anyMatch(turn -> turn.getSeq() == seq))
                        .findFirst();
    }

    @Nullable
    public KeyLine keyLine(long key) {
        return view.get(rows(SpoolTables.KEY_LINES).and(key));
    }

    public Key<Ticket> blockedKey(long key) {
        return rows(SpoolTables.BLOCKED).and(key);
    }

    public Held message(Ticket ticket) {
        return requireNonNull(
                ticket.getCopied()
                        ? view.get(rows(SpoolTables.COPIES).and(ticket.getSeq()))
                        : spool.stored(ticket.getSeq()));
    }

    /** Returns the key prefix of the group's dead letters, which outlast a rewind. */
    public Key<DeadLetter> deadKey() {
        return SpoolTables.DEAD.and(spool.keyPrefix()).and(head.getId());
    }

    @Nullable
    public DeadLetter dead(long seq) {
        return head.getDead() == 0 || seq > head.getLastDead()
                ? null
                : view.get(deadKey().and(seq));
    }

    public List<DeadLetter> deadAfter(long seq, int limit) {
        return head.getDead() == 0 || seq >= head.getLastDead()
                ? List.of()
                : view.scan(deadKey(), deadKey().and(seq + 1), limit);
    }

    /** Returns the key prefix of the group's rows in a table, for its current run. */
    public <V extends SpecificRecord> Key<V> rows(Key<V> table) {
        return table.and(spool.keyPrefix()).and(head.getRun());
    }

    /** Returns the backoff after that many tries. It doubles up to an hour, unless it is longer from the start. */
    public static Duration backoff(GroupSettings settings, int tries) {
        long first = settings.getBackoffMillis();
        return Duration.ofMillis(Math.max(
                first, Math.min(first << Math.min(tries - 1, 22), LONGEST_BACKOFF.toMillis())));
    }

    public static long waiting(GroupView group) {
        GroupHead head = group.head;
        return group.ahead() + head.getReady().getEntries() - head.getDeferred() + head.getBlocked() + head.getAsleep();
    }
}
