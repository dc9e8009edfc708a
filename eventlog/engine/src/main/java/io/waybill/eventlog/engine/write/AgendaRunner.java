package io.waybill.eventlog.engine.write;

import io.waybill.avro.engine.Planned;
import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.View;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.CachedState;
import io.waybill.eventlog.decide.EngineTables;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Starts one partition's planned tasks as they fall due, and sleeps until the next is due or the agenda changes. A
 * Streams punctuator would not do: each tick makes its task commit, so an idle node would keep writing.
 *
 * <p>Only the engine's timer thread may use the fields.
 */
final class AgendaRunner {
    private static final Logger LOG = LoggerFactory.getLogger(AgendaRunner.class);

    private static final int MAX_IN_FLIGHT = 512;
    private static final Backoff BACKOFF = Backoff.ofMillis(250, 4000);
    /** Bounds the lateness of a task after the clock has jumped forward. */
    private static final Duration LONGEST_SLEEP = Duration.ofSeconds(1);

    /** A task may keep failing for this long before the node warns of it. */
    private static final Duration STUCK = Duration.ofMinutes(10);

    private static final int PAGE = 1000;

    private final NodeResources node;
    private final ServiceResources service;
    private final LivePartition partition;
    private final Set<Planned> inFlight = new HashSet<>();
    private @Nullable ScheduledFuture<?> alarm;
    private boolean started;

    /** Holds the latest time at which a task may have been planned. A clock far behind it causes a search of the whole agenda. */
    private Instant plannedBy = Instant.MAX;

    /** Holds the latest task that has failed for long, and the reason. Any thread may read it. */
    private volatile Map.@Nullable Entry<Planned, String> stuck;
    /** Counts the tasks in flight that have failed before. They do not count against the limit, so others still run. */
    private int failing;

    AgendaRunner(NodeResources node, ServiceResources service, LivePartition partition) {
        this.node = node;
        this.service = service;
        this.partition = partition;
    }

    /** Call this when the partition has caught up, so that work which is already reported is not done again. */
    void start() {
        node.timer.execute(() -> {
            started = true;
            startWhatIsDue();
        });
    }

    /**
     * Call this when tasks have been planned, with the log's time and the soonest due time. A task that can wait, such
     * as a lease's end, is left to the next check, so that the agenda is not read for every batch.
     */
    void wake(Instant logTime, Instant due) {
        node.timer.execute(() -> {
            plannedBy = Collections.max(List.of(plannedBy, logTime));
            if (!due.isAfter(
                    Collections.max(List.of(logTime, node.clock.instant())).plus(LONGEST_SLEEP))) {
                startWhatIsDue();
            } else if (alarm == null || alarm.isDone()) {
                alarm = node.timer.schedule(this::startWhatIsDue, LONGEST_SLEEP.toNanos(), TimeUnit.NANOSECONDS);
            }
        });
    }

    List<Warning> warnings() {
        Map.Entry<Planned, String> found = stuck;
        return found == null
                ? List.of()
                : List.of(new Warning(
                        "work",
                        "WorkStuck",
                        "the task \"%s\" of %s %s has failed for over %d minutes: %s"
                                .formatted(
                                        found.getKey().getName(),
                                        service.rules().name(),
                                        found.getKey().getKey(),
                                        STUCK.toMinutes(),
                                        found.getValue()),
                        "remove that cause; the task is repeated until it succeeds"));
    }

    private void startWhatIsDue() {
        if (alarm != null) {
            alarm.cancel(false);
        }
        if (!started) {
            return;
        }
        Instant now = node.clock.instant();
        boolean clockWentBack = LogTime.isAhead(plannedBy, now);
        plannedBy = clockWentBack ? now : Collections.max(List.of(plannedBy, now));
        for (Planned planned : read(view -> clockWentBack ? dueAnywhere(view, now) : dueAtHead(view, now))) {
            if (!isFull() && inFlight.add(planned)) {
                attempt(planned, 0, System.nanoTime());
            }
        }
        if (clockWentBack && isFull()) {
            plannedBy = Instant.MAX;
        }
    }

    /** Returns the due tasks at the head of the agenda, and sets the alarm for the first task that is not due. */
    private List<Planned> dueAtHead(View view, Instant now) {
        Progress progress = EngineTables.progress(view);
        List<Planned> head = EngineTables.agenda(view, MAX_IN_FLIGHT + failing);
        List<Planned> due = head.stream()
                .takeWhile(planned -> EngineTables.isDue(planned, progress, now))
                .toList();
        if (due.size() < head.size()) {
            Duration sleep = Collections.min(
                    List.of(Duration.between(now, head.get(due.size()).getDue()), LONGEST_SLEEP));
            alarm = node.timer.schedule(this::startWhatIsDue, sleep.toNanos(), TimeUnit.NANOSECONDS);
        }
        return due;
    }

    /** Searches the whole agenda, since tasks that a wrong clock has planned can stand behind any number that are not due. */
    private List<Planned> dueAnywhere(View view, Instant now) {
        Progress progress = EngineTables.progress(view);
        List<Planned> due = new ArrayList<>(dueAtHead(view, now));
        boolean everAhead = LogTime.isAhead(progress.getPeakTime(), now) || LogTime.isAhead(progress.getTime(), now);
        for (List<Planned> page = everAhead ? EngineTables.agenda(view, PAGE) : List.<Planned>of();
                !page.isEmpty() && due.size() < 2 * (MAX_IN_FLIGHT + failing);
                page = EngineTables.agendaAfter(view, page.get(page.size() - 1), PAGE)) {
            page.stream()
                    .filter(planned -> EngineTables.isDue(planned, progress, now))
                    .forEach(due::add);
        }
        return due;
    }

    private void attempt(Planned planned, int pauses, long since) {
        Futures.attempt(() -> service.perform(planned.getKey(), service.formats.decodeValue(planned.getTask())))
                .thenCompose(command -> service.report(Call.NODE, List.of(Call.of(planned.getKey(), command))))
                .whenCompleteAsync(
                        (answers, failure) ->
                                settle(planned, pauses, since, failure == null ? answers : Futures.unwrap(failure)),
                        node.timer);
    }

    private void settle(Planned planned, int pauses, long since, Object outcome) {
        boolean wasFull = isFull();
        boolean first = pauses == 0;
        if (!isOpen(planned)) {
            inFlight.remove(planned);
            failing -= first ? 0 : 1;
            Map.Entry<Planned, String> known = stuck;
            stuck = known != null && known.getKey().equals(planned) ? null : known;
        } else {
            if (System.nanoTime() - since > STUCK.toNanos()) {
                stuck = Map.entry(
                        planned,
                        outcome instanceof Throwable failure
                                ? String.valueOf(failure.getMessage())
                                : outcome.toString());
            }
            if (first) {
                LOG.info(
                        "Task {} of {} will be repeated, after: {}",
                        planned.getName(),
                        planned.getKey(),
                        String.valueOf(outcome));
                failing++;
            }
            node.timer.schedule(
                    () -> retry(planned, pauses + 1, since),
                    BACKOFF.pause(pauses).toNanos(),
                    TimeUnit.NANOSECONDS);
        }
        if (wasFull) {
            node.timer.execute(this::startWhatIsDue);
        }
    }

    private void retry(Planned planned, int pauses, long since) {
        if (isOpen(planned)) {
            attempt(planned, pauses, since);
        } else {
            settle(planned, pauses, since, "nothing");
        }
    }

    private boolean isFull() {
        return inFlight.size() - failing >= MAX_IN_FLIGHT;
    }

    /** Returns false once an event has replaced or dropped the task. */
    private boolean isOpen(Planned planned) {
        return read(view -> EngineTables.planned(view, planned.getKey(), planned.getName()).stream()
                        .toList())
                .contains(planned);
    }

    /** Reads the agenda. A partition that has moved to another node gives no tasks. */
    private List<Planned> read(Function<View, List<Planned>> reader) {
        try {
            return partition.exclusively(
                    rows -> reader.apply(new CachedState(service.formats, rows, "", Instant.EPOCH)));
        } catch (LivePartition.MovedException e) {
            return List.of();
        } catch (RuntimeException e) {
            node.settings
                    .onFault()
                    .accept(new Fault(
                            "cannot read the agenda of " + service.rules().name() + ": " + e.getMessage(), e));
            return List.of();
        }
    }
}
