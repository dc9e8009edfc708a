package io.waybill.spool.rules;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.ClearSettled;
import io.waybill.avro.spool.ClearingAdvanced;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.Trim;
import io.waybill.avro.spool.TrimPlanned;
import io.waybill.avro.spool.Vacancy;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.messages.RetentionRules;
import io.waybill.spool.rules.messages.SettledTrimChanges;
import io.waybill.spool.rules.sessions.SessionRules;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.List;

/** Applies the events that set a spool's retention or remove the spool, and plans the retention timers. */
public final class RetentionChanges {
    static final String TRIM_TIMER = "trim";
    static final String CLEARING_TIMER = "clearing";

    private RetentionChanges() {}

    static <E> Rulebook.Change<E> by(Change<E> change) {
        return (event, state) -> {
            SpoolView spool = new SpoolView(state);
            change.evolve(event, state, spool);
            state.put(spool.headKey(), spool.head());
        };
    }

    /** A change may modify the spool's head, which is stored afterwards. */
    interface Change<E> {
        void evolve(E event, State state, SpoolView spool);
    }

    static void retentionAdvised(RetentionAdvised event, State state, SpoolView spool) {
        spool.head().setRetention(event);
        clearingAdvanced(new ClearingAdvanced(event.getDropAcked() ? 0L : null), state, spool);
    }

    static void trimPlanned(TrimPlanned event, State state, SpoolView spool) {
        spool.head().setNextTrim(event.getAt());
        if (event.getAt() == null) {
            state.drop(TRIM_TIMER);
        } else {
            state.plan(TRIM_TIMER, event.getAt(), new Trim());
        }
    }

    static void clearingAdvanced(ClearingAdvanced event, State state, SpoolView spool) {
        spool.head().setClearing(event.getThrough());
        if (event.getThrough() == null) {
            state.drop(CLEARING_TIMER);
        } else {
            state.plan(CLEARING_TIMER, state.now(), new ClearSettled());
        }
    }

    /** Plans a search above that number for messages that have become settled without an acknowledgement. */
    public static void searchSettled(State state, SpoolView spool, long after) {
        if (spool.retention().getDropAcked()) {
            long from = Math.min(after, requireNonNullElse(spool.head().getClearing(), after));
            clearingAdvanced(new ClearingAdvanced(from), state, spool);
        }
    }

    /** Rechecks retention after a group or a route was removed, rewound or given other filters. */
    public static void groupLeft(State state, SpoolView spool) {
        searchSettled(state, spool, 0);
        if (SettledTrimChanges.release(state, spool, new Span(1L, spool.head().getLastSeq()))) {
            SettledTrimChanges.expectRoom(spool);
        }
    }

    /** Whether the spool drops messages once its sessions have had them. Advice stored by release 2 ignores sessions. */
    public static boolean followsSessions(SpoolView spool) {
        return spool.retention().getKeepSettledForMillis() != null
                && (spool.head().getSettledTrim() != null || spool.retention().getDropAcked());
    }

    /** Notes that a session has stopped waiting for a range of messages, and stores the spool's head if that changes it. */
    public static void sessionReleased(State state, SpoolView spool, Span span, boolean ended) {
        boolean spared = SettledTrimChanges.release(state, spool, span);
        if (spared && ended) {
            SettledTrimChanges.expectRoom(spool);
        }
        boolean clears = spool.retention().getDropAcked() && span.getFrom() <= span.getTo();
        if (clears) {
            searchSettled(state, spool, span.getFrom() - 1);
        }
        if (spared || clears) {
            state.put(spool.headKey(), spool.head());
        }
    }

    /** Plans the trim timers after a message was added to the spool. */
    static void messageAdded(State state, SpoolView spool) {
        SettledTrimChanges.messageAdded(state, spool);
        SpoolHead head = spool.head();
        Instant planned = head.getNextTrim();
        long keepFor = spool.retention().getKeepForMillis();
        if (RetentionRules.dropsOldest(spool) && RetentionRules.isOver(head, head.getMessages(), head.getBytes())) {
            if (planned == null || planned.isAfter(state.now())) {
                trimPlanned(new TrimPlanned(state.now()), state, spool);
            }
        } else if (keepFor > 0 && planned == null) {
            trimPlanned(new TrimPlanned(state.now().plusMillis(keepFor)), state, spool);
        }
    }

    static void spoolRemoved(State state) {
        SpoolView spool = new SpoolView(state);
        spool.groups().forEach(group -> GroupChanges.dropTasks(state, group.head));
        List.of(
                        TRIM_TIMER,
                        CLEARING_TIMER,
                        ExpiryChanges.TIMER,
                        SpoolChanges.SWEEP_TIMER,
                        SettledTrimChanges.TIMER,
                        SessionRules.RESCHEDULING_TIMER)
                .forEach(state::drop);
        SpoolHead head = spool.head();
        state.delete(spool.headKey());
        SpoolTables.SINGLE_ROWS.stream()
                .map(table -> table.and(spool.keyPrefix()))
                .filter(row -> state.get(row) != null)
                .forEach(state::delete);
        state.put(SpoolTables.VACANCIES.and(spool.name()), new Vacancy(head.getLife() + 1, head.getLastId()));
        IncrementalDeletion.start(
                state,
                "life " + head.getLife(),
                SpoolTables.SPOOL_TABLES.stream()
                        .<Key<?>>map(table -> table.and(spool.keyPrefix()))
                        .toList());
    }
}
