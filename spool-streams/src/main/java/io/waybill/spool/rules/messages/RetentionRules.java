package io.waybill.spool.rules.messages;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.eventlog.Problem.NOT_EMPTY;
import static io.waybill.spool.rules.state.SpoolProblems.noSuchSpool;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.ClearingAdvanced;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.MessagesCleared;
import io.waybill.avro.spool.MessagesDropped;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.SessionsRescheduled;
import io.waybill.avro.spool.SettledTrimPlanned;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.SpoolRemoved;
import io.waybill.avro.spool.TrimPlanned;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides when messages are removed without a discard: for their age, for room, once settled, or with their spool. */
public final class RetentionRules {
    /** With more groups and routes, only timers remove messages: a put must stay brief, and each removal visits every group. */
    private static final int MAX_GROUPS_FOR_PUT = 16;

    /** This interval keeps a steady flow from being trimmed message by message. */
    private static final Duration MIN_TRIM_INTERVAL = Duration.ofSeconds(1);

    private RetentionRules() {}

    static boolean hasManyGroups(SpoolView spool) {
        return spool.head().getGroups() + spool.head().getRoutes() > MAX_GROUPS_FOR_PUT;
    }

    public static boolean dropsOldest(SpoolView spool) {
        return spool.retention().getWhenFull() == WhenFull.DROP_OLDEST;
    }

    public static boolean isOver(SpoolHead head, long messages, long bytes) {
        return (head.getMaxMessages() > 0 && messages > head.getMaxMessages())
                || (head.getMaxBytes() > 0 && bytes > head.getMaxBytes());
    }

    /** Sets limits and retention, and creates the spool if need be. A lower limit drops only what the retention allows. */
    public static Decision advise(Advise command, SpoolView spool) {
        SpoolHead head = spool.head();
        Decision limits = accept(new LimitsAdvised(
                requireNonNullElse(command.getMaxMessages(), head.getMaxMessages()),
                requireNonNullElse(command.getMaxBytes(), head.getMaxBytes())));
        RetentionAdvised former = spool.isThirdEdition() ? MqttRetention.current(spool) : spool.retention();
        Long keepSettled = command.getKeepSettledForMillis();
        if (keepSettled == null && spool.isThirdEdition()) {
            keepSettled = command.getKeepForMillis() == null ? SettledTrimRules.keepMillis(former) : 0;
        }
        RetentionAdvised retention = new RetentionAdvised(
                requireNonNullElse(command.getKeepForMillis(), former.getKeepForMillis()),
                requireNonNullElse(command.getWhenFull(), former.getWhenFull()),
                requireNonNullElse(command.getDropAcked(), former.getDropAcked()),
                keepSettled,
                requireNonNullElse(command.getEndSessionsAfterMillis(), former.getEndSessionsAfterMillis()));
        Decision advised =
                retention.equals(former) && !MqttRetention.isOutdated(spool) ? limits : limits.and(retention);
        if (retention.getEndSessionsAfterMillis() != former.getEndSessionsAfterMillis()) {
            advised = advised.and(new SessionsRescheduled(""));
        }
        return withTimers(advised, retention, spool);
    }

    /** Adds the events that start the trim timers which the retention needs. */
    public static Decision withTimers(Decision advised, RetentionAdvised retention, SpoolView spool) {
        Decision trimming = retention.getKeepForMillis() > 0 || retention.getWhenFull() == WhenFull.DROP_OLDEST
                ? advised.and(new TrimPlanned(spool.now()))
                : advised;
        return SettledTrimRules.appliesTo(retention) ? trimming.and(new SettledTrimPlanned(spool.now())) : trimming;
    }

    /** Returns the events that drop old messages to make room for a put of that size. The timer drops any more. */
    static List<SpecificRecord> makeRoom(SpoolView spool, long size) {
        SpoolHead head = spool.head();
        return hasManyGroups(spool)
                        || !isOver(head, head.getMessages() + 1, head.getBytes() + size)
                        || MqttRetention.isOutdated(spool)
                ? List.of()
                : drop(spool, 2, 1, size);
    }

    public static Decision trim(SpoolView spool) {
        if (!spool.exists()) {
            return accept();
        }
        if (MqttRetention.isOutdated(spool)) {
            return MqttRetention.upgrade(spool).and(new TrimPlanned(spool.now()));
        }
        List<SpecificRecord> dropped = drop(spool, spool.scanBlocks(), 0, 0);
        Held oldest = spool.firstAfter(
                dropped.isEmpty() ? spool.head().getDroppedThrough() : ((MessagesDropped) dropped.get(0)).getThrough());
        return new Decision(new Done(), dropped).and(new TrimPlanned(nextTrim(spool, oldest, !dropped.isEmpty())));
    }

    /** Adds the removal of the settled messages that nobody else waits for, if the spool drops acknowledged messages. */
    public static Decision afterSettling(Decision settled, GroupView group, List<Long> numbers) {
        SpoolView spool = group.spool;
        if (!spool.retention().getDropAcked()) {
            return settled;
        }
        List<GroupView> others = spool.groups().stream()
                .filter(other -> !other.name().equals(group.name()))
                .toList();
        List<Long> cleared = numbers.stream()
                .flatMap(seq -> Stream.ofNullable(spool.stored(seq)))
                .filter(stored ->
                        others.stream().noneMatch(other -> other.owes(stored)) && !isForSessions(stored, spool))
                .map(Held::getSeq)
                .toList();
        return cleared.isEmpty() ? settled : settled.and(new MessagesCleared(Spans.of(cleared)));
    }

    /** Removes settled messages that no acknowledgement will remove. A message that no group or route ever wanted stays. */
    public static Decision clearSettled(SpoolView spool) {
        Long after = spool.head().getClearing();
        if (after == null) {
            return accept();
        }
        long last = spool.head().getLastSeq();
        List<Long> cleared = new ArrayList<>();
        long through = spool.walk(after, last, spool.scanBlocks(), stored -> {
            if (spool.groups().stream()
                            .anyMatch(group -> stored.getSeq() > group.head.getStart() && group.wants(stored))
                    && !spool.isOwed(stored)
                    && !isForSessions(stored, spool)) {
                cleared.add(stored.getSeq());
            }
            return true;
        });
        return (cleared.isEmpty() ? accept() : accept(new MessagesCleared(Spans.of(cleared))))
                .and(new ClearingAdvanced(through < last ? through : null));
    }

    public static Decision remove(RemoveSpool command, SpoolView spool) {
        if (!spool.exists()) {
            return noSuchSpool(spool);
        }
        long dead =
                spool.groups().stream().mapToLong(group -> group.head.getDead()).sum();
        long open = spool.groups().stream()
                .mapToLong(group -> GroupView.waiting(group) + group.head.getInFlight())
                .sum();
        return spool.head().getMessages() + dead + open > 0 && !command.getForce()
                ? refuse(
                        NOT_EMPTY,
                        "%s would lose its messages (%d), its dead letters (%d) and what its groups have yet to settle (%d); add --force",
                        spool.name(),
                        spool.head().getMessages(),
                        dead,
                        open)
                : accept(new SpoolRemoved());
    }

    private static List<SpecificRecord> drop(SpoolView spool, int blocks, int moreMessages, long moreBytes) {
        SpoolHead head = spool.head();
        long[] size = {head.getMessages() + moreMessages, head.getBytes() + moreBytes};
        long through = spool.walk(head.getDroppedThrough(), head.getLastSeq(), blocks, stored -> {
            boolean goes = (dropsOldest(spool) && isOver(head, size[0], size[1]))
                    || dropTimeOf(stored, spool)
                            .filter(end -> !end.isAfter(spool.sureTime()))
                            .isPresent();
            if (goes && !isSpared(stored, head)) {
                size[0]--;
                size[1] -= SpoolMessages.size(stored.getMessage());
            }
            return goes;
        });
        return through > head.getDroppedThrough()
                ? List.of(new MessagesDropped(through, spool.isThirdEdition()))
                : List.of();
    }

    private static boolean isForSessions(Held stored, SpoolView spool) {
        return spool.isThirdEdition() && spool.isAwaitedBySession(stored);
    }

    /** The current checkpoint is never dropped, because without it a replay would be wrong and not just short. */
    public static boolean isSpared(Held stored, SpoolHead head) {
        return SpoolMessages.isCheckpoint(stored) && stored.getSeq() == head.getCheckpointPointer();
    }

    private static @Nullable Instant nextTrim(SpoolView spool, @Nullable Held oldest, boolean dropped) {
        SpoolHead head = spool.head();
        if (oldest == null) {
            return null;
        }
        Optional<Instant> end = dropTimeOf(oldest, spool);
        if (dropped
                && ((dropsOldest(spool) && isOver(head, head.getMessages(), head.getBytes()))
                        || end.filter(time -> !time.isAfter(spool.sureTime())).isPresent())) {
            return spool.now();
        }
        // If the time has passed only by a clock that is in doubt, check again when the doubt may be over.
        return end.map(time -> time.isAfter(spool.now())
                        ? Collections.max(List.of(time, spool.now().plus(MIN_TRIM_INTERVAL)))
                        : spool.now().plus(LogTime.SLACK))
                .orElse(null);
    }

    private static Optional<Instant> dropTimeOf(Held stored, SpoolView spool) {
        long keepFor = spool.retention().getKeepForMillis();
        return keepFor == 0 ? Optional.empty() : Optional.of(stored.getTime().plusMillis(keepFor));
    }
}
