package io.waybill.spool.rules.groups;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.spool.rules.state.SpoolProblems.LOOK_AGAIN;
import static io.waybill.spool.rules.state.SpoolProblems.NOTHING_WAITS;
import static io.waybill.spool.rules.state.SpoolProblems.noSuchGroup;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.MessagesDeferred;
import io.waybill.avro.spool.MessagesLeased;
import io.waybill.avro.spool.MessagesLost;
import io.waybill.avro.spool.MessagesPassed;
import io.waybill.avro.spool.Prospect;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.Turn;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Chooses the messages that a worker's take leases. One instance decides one take. */
public final class TakeRules {
    /** Limits the messages of one take, and the receipts of one command. */
    public static final int MAX_COUNT = 1000;

    /** Limits the receipts of a command that may make dead letters, each of which is a copy of its message. */
    public static final int MAX_FAILURES = 256;

    /** Limits a group's leased messages, because all of its leases are stored in one row. */
    static final int MAX_IN_FLIGHT = 5000;

    /** How many messages one take sets aside in rows of their own. */
    private static final int MAX_SET_ASIDE = 1024;

    private static final String CREATED = "the group was made; take again at once";

    private final Take command;
    private final GroupView group;
    private final SpoolView spool;
    private final int maxCount;
    private final List<Long> chosen = new ArrayList<>();
    private final List<Long> expired = new ArrayList<>();
    private final List<Long> deferred = new ArrayList<>();
    private final Set<Long> keys = new HashSet<>();
    private long bytes;
    private boolean full;
    private int setAside;
    private long passed;

    private TakeRules(Take command, GroupView group) {
        this.command = command;
        this.group = group;
        spool = group.spool;
        maxCount = Math.min(command.getCount(), MAX_IN_FLIGHT - group.head.getInFlight());
    }

    /** Decides a take with a bounded scan. If the scan ends before it finds a message, the answer says to take again. */
    public static Decision take(Take command, SpoolView spool) {
        GroupView group = GroupView.find(spool, command.getGroup());
        if (group != null) {
            return new TakeRules(command, group).decide();
        }
        if (!command.getCreate()) {
            return noSuchGroup(spool, command.getGroup());
        }
        for (GroupView other : spool.isThirdEdition() ? spool.groups() : List.<GroupView>of()) {
            if (other.head.getRoute() == null && NameTypos.areAlike(other.name(), command.getGroup())) {
                return refuse(
                        SpoolProblems.NO_SUCH_GROUP,
                        "%s has no group %s, but has %s; if you do mean another, make it with waybill spool group",
                        spool.name(),
                        command.getGroup(),
                        other.name());
            }
        }
        Decision created = GroupRules.set(
                SetGroup.newBuilder().setGroup(command.getGroup()).build(), spool);
        return created.answer() instanceof Refusal
                ? created
                : created.answering(spool.isThirdEdition() ? LOOK_AGAIN.refusal(CREATED) : lookAgain());
    }

    /** Whether the take that got this answer has made its group. */
    public static boolean hasCreated(Refusal answer) {
        return answer.getMessage().equals(CREATED);
    }

    /** Tells a waiting caller how soon a take could find a message. */
    public static Prospect prospect(GroupView group) {
        if (group.settings().getPaused() || group.head.getInFlight() >= MAX_IN_FLIGHT) {
            return new Prospect(null);
        }
        if (group.mayHaveMoreAhead() || !group.dueMessages(1).isEmpty()) {
            return new Prospect(0L);
        }
        Turn next = group.head.getReady().getFirst();
        return new Prospect(
                next == null
                        ? null
                        : Duration.between(group.spool.now(), next.getDue()).toMillis() + 1);
    }

    private Decision decide() {
        if (group.settings().getPaused()) {
            return refuse(NOTHING_WAITS, "the group %s is paused", group.name());
        }
        full = maxCount == 0;
        if (!full) {
            group.dueMessages(maxCount).forEach(this::consider);
        }
        if (!deferred.isEmpty() && maxCount < MAX_SET_ASIDE) {
            // After an outage very many messages may be deferred, and all of them are checked again each minute.
            group.dueMessages(MAX_SET_ASIDE).stream().skip(maxCount).forEach(this::consider);
        }
        long cursor = group.head.getCursor();
        long through = full || !group.mayHaveMoreAhead()
                ? cursor
                : spool.walk(cursor, spool.head().getLastSeq(), SpoolView.MAX_SCAN_BLOCKS, this::pass);
        Decision decision = chosen.isEmpty() ? nothing(through) : lease(through);
        if (!deferred.isEmpty()) {
            decision = decision.and(new MessagesDeferred(
                    group.name(), Spans.of(deferred), spool.now().plus(LogTime.SLACK)));
        }
        return expired.isEmpty() ? decision : decision.and(new MessagesLost(group.name(), Spans.of(expired)));
    }

    /** A last try goes out alone, so that a message which kills its worker takes no other with it. */
    private void consider(Turn turn) {
        if (full) {
            return;
        }
        Ticket ticket = requireNonNull(group.ready(turn.getSeq()));
        Held stored = group.message(ticket);
        if (SpoolMessages.hasExpired(stored, spool.sureTime())) {
            expired.add(stored.getSeq());
        } else if (mayHaveExpired(stored)) {
            deferred.add(stored.getSeq());
        } else if (ticket.getTries() > 0
                && ticket.getTries() + 1 >= group.settings().getMaxTries()) {
            if (chosen.isEmpty()) {
                choose(stored);
            }
            full = true;
        } else {
            choose(stored);
        }
    }

    /** Considers the next message above the cursor, and returns whether the cursor moves past it. */
    private boolean pass(Held stored) {
        if (full || setAside == MAX_SET_ASIDE || (passed >= group.ahead() && group.head.getUnsurveyed() == null)) {
            return false;
        }
        if (!group.wants(stored)) {
            return true;
        }
        passed++;
        if (SpoolMessages.isDelayed(stored, spool.now())) {
            return true;
        }
        long key = SpoolMessages.keyOf(stored);
        if ((key != 0 && (!keys.add(key) || group.keyLine(key) != null)) || mayHaveExpired(stored)) {
            setAside++;
            return true;
        }
        return choose(stored);
    }

    /** No worker gets a message that has expired by the clock, even while that is in doubt after an outage or a restore. */
    private boolean mayHaveExpired(Held stored) {
        return SpoolMessages.hasExpired(stored, spool.isThirdEdition() ? spool.now() : spool.sureTime());
    }

    private boolean choose(Held stored) {
        bytes += Math.max(SpoolMessages.size(stored.getMessage()), SpoolMessages.weight(stored.getMessage()));
        boolean fits = chosen.isEmpty() || bytes <= command.getMaxBytes();
        if (fits) {
            chosen.add(stored.getSeq());
        }
        full = !fits || chosen.size() == maxCount;
        return fits;
    }

    private Decision lease(long through) {
        Instant until = spool.now().plusMillis(group.settings().getAckWaitMillis());
        List<Span> spans = Spans.of(chosen);
        long id = spool.nextId();
        return accept(new MessagesLeased(group.name(), id, requireNonNull(command.getWorker()), until, spans, through))
                .answering(new Leased(id, until, spans));
    }

    private Decision nothing(long through) {
        if (through > group.head.getCursor()) {
            return accept(new MessagesPassed(group.name(), through)).answering(lookAgain());
        }
        if (!expired.isEmpty() || !deferred.isEmpty()) {
            return accept().answering(lookAgain());
        }
        // The timer may be a moment late.
        if (GroupTimerRules.isDue(group)) {
            return GroupTimerRules.tend(group).answering(lookAgain());
        }
        return maxCount == 0
                ? refuse(NOTHING_WAITS, "%s has %d messages in flight, which is the limit", group.name(), MAX_IN_FLIGHT)
                : refuse(NOTHING_WAITS, "no message is due for the group %s", group.name());
    }

    private static Refusal lookAgain() {
        return LOOK_AGAIN.refusal("no message was found yet; take again at once");
    }
}
