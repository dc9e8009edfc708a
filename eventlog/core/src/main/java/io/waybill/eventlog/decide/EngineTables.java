package io.waybill.eventlog.decide;

import io.waybill.avro.Done;
import io.waybill.avro.engine.AnswerPage;
import io.waybill.avro.engine.AnswerQueue;
import io.waybill.avro.engine.Planned;
import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.QueuedAnswers;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.View;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Optional;

/** Declares and reads the tables that the engine keeps in each partition: progress, remembered answers and planned tasks. */
public final class EngineTables {
    static final Key<Progress> PROGRESS = Key.table(0, Progress.class);
    static final Key<AnswerQueue> ANSWER_QUEUE = Key.table(1, AnswerQueue.class);
    static final Key<QueuedAnswers> QUEUED_ANSWERS = Key.table(2, QueuedAnswers.class);
    static final Key<AnswerPage> ANSWER_PAGES = Key.table(3, AnswerPage.class);

    /** Holds the marker row of {@link WitnessedRows}. */
    static final Key<Done> WITNESSES = Key.table(4, Done.class);

    /** Tables from this one on follow from events alone. Those before it also record commands that had no event. */
    static final Key<Planned> PLANS_BY_NAME = Key.table(8, Planned.class);

    static final Key<Planned> PLANS_BY_TIME = Key.table(9, Planned.class);

    // Table 10 belongs to IncrementalDeletion.

    private EngineTables() {}

    public static Progress progress(View view) {
        Progress progress = view.get(PROGRESS);
        return progress != null
                ? progress
                : new Progress(0L, Instant.EPOCH, 0L, Instant.EPOCH, Instant.EPOCH, Instant.EPOCH);
    }

    /** Detects a store with recent changes but no older rows, by the answer queue's head, which is written once and early. */
    public static boolean lacksOlderRows(View view) {
        AnswerQueue queue = view.get(ANSWER_QUEUE);
        return queue != null
                && queue.getHead() < queue.getTail()
                && view.get(QUEUED_ANSWERS.and(queue.getHead())) == null;
    }

    /** Returns the first tasks of the agenda, which lists the planned tasks by due time. */
    public static List<Planned> agenda(View view, int limit) {
        return view.scan(PLANS_BY_TIME, PLANS_BY_TIME, limit);
    }

    public static List<Planned> agendaAfter(View view, Planned last, int limit) {
        return view.scan(PLANS_BY_TIME, byTime(last).next(), limit);
    }

    /**
     * Returns whether a task should run. A task that was planned before the clock was set back would wait too long by
     * that much, so it runs at once, and its rule may plan it again.
     */
    public static boolean isDue(Planned task, Progress progress, Instant clock) {
        Instant now = LogTime.next(progress.getTime(), clock);
        Instant peak = Collections.max(List.of(progress.getPeakTime(), progress.getTime()));
        Instant planned =
                task.getSince().equals(Instant.EPOCH) ? Collections.min(List.of(task.getDue(), peak)) : task.getSince();
        return !task.getDue().isAfter(now) || LogTime.isAhead(planned, now);
    }

    static Key<Planned> byTime(Planned task) {
        return PLANS_BY_TIME
                .and(task.getDue().toEpochMilli())
                .and(task.getKey())
                .and(task.getName());
    }

    public static Optional<Planned> planned(View view, String key, String name) {
        return Optional.ofNullable(view.get(PLANS_BY_NAME.and(key).and(name)));
    }
}
