package io.waybill.eventlog.runtime;

import io.waybill.avro.engine.Planned;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.View;
import io.waybill.eventlog.core.Tables;
import io.waybill.eventlog.core.Workspace;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Starts one partition's tasks as they fall due. It sleeps until the next is due or the agenda changes. A Streams
 * punctuator would not do: each tick makes its task commit, so an idle node would keep writing.
 *
 * <p>All fields belong to the engine's timer thread.
 */
final class AgendaRunner {
    private static final Logger LOG = LoggerFactory.getLogger(AgendaRunner.class);

    private static final int MAX_UNDER_WAY = 512;
    private static final Duration FIRST_PAUSE = Duration.ofMillis(250);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(4);
    /** Bounds the lateness of a task after the clock has jumped forward. */
    private static final Duration LONGEST_SLEEP = Duration.ofSeconds(1);

    private final Engine engine;
    private final RunningService service;
    private final LivePartition partition;
    private final Set<Planned> underWay = new HashSet<>();
    private @Nullable ScheduledFuture<?> alarm;
    private boolean started;
    /** How many of the tasks under way have failed before. They must not keep the others from their turns. */
    private int failing;

    AgendaRunner(Engine engine, RunningService service, LivePartition partition) {
        this.engine = engine;
        this.service = service;
        this.partition = partition;
    }

    /** Call it when the partition has caught up, so that work which is already reported is not done again. */
    void start() {
        engine.timer.execute(() -> started = true);
        wake();
    }

    void wake() {
        engine.timer.execute(this::startWhatIsDue);
    }

    private void startWhatIsDue() {
        if (alarm != null) {
            alarm.cancel(false);
        }
        Instant now = engine.clock().instant();
        for (Planned planned :
                started ? read(view -> Tables.agenda(view, MAX_UNDER_WAY + failing)) : List.<Planned>of()) {
            if (planned.getDue().isAfter(now)) {
                Duration sleep = Collections.min(List.of(Duration.between(now, planned.getDue()), LONGEST_SLEEP));
                alarm = engine.timer.schedule(this::startWhatIsDue, sleep.toNanos(), TimeUnit.NANOSECONDS);
                return;
            }
            if (!isFull() && underWay.add(planned)) {
                attempt(planned, FIRST_PAUSE);
            }
        }
    }

    private void attempt(Planned planned, Duration pause) {
        Futures.attempt(() -> service.perform(planned.getKey(), service.formats.decodeValue(planned.getTask())))
                .thenCompose(command -> service.report(Call.NODE, List.of(Call.of(planned.getKey(), command))))
                .whenCompleteAsync(
                        (answers, failure) ->
                                settle(planned, pause, failure == null ? answers : Futures.unwrap(failure)),
                        engine.timer);
    }

    private void settle(Planned planned, Duration pause, Object outcome) {
        boolean wasFull = isFull();
        boolean first = pause.equals(FIRST_PAUSE);
        if (!isOpen(planned)) {
            underWay.remove(planned);
            failing -= first ? 0 : 1;
        } else {
            if (first) {
                LOG.info(
                        "Task {} of {} will be repeated, after: {}",
                        planned.getName(),
                        planned.getKey(),
                        String.valueOf(outcome));
                failing++;
            }
            engine.timer.schedule(
                    () -> retry(planned, Collections.min(List.of(pause.multipliedBy(2), LONGEST_PAUSE))),
                    pause.toNanos(),
                    TimeUnit.NANOSECONDS);
        }
        if (wasFull) {
            wake();
        }
    }

    private void retry(Planned planned, Duration pause) {
        if (isOpen(planned)) {
            attempt(planned, pause);
        } else {
            settle(planned, pause, "nothing");
        }
    }

    private boolean isFull() {
        return underWay.size() - failing >= MAX_UNDER_WAY;
    }

    /** False once an event has replaced or dropped the task. */
    private boolean isOpen(Planned planned) {
        return read(view -> Tables.planned(view, planned.getKey(), planned.getName()).stream()
                        .toList())
                .contains(planned);
    }

    /** A partition that has moved has nothing on its agenda here. */
    private List<Planned> read(Function<View, List<Planned>> reader) {
        try {
            return partition.exclusively(rows -> reader.apply(new Workspace(service.formats, rows, "", Instant.EPOCH)));
        } catch (LivePartition.MovedException e) {
            return List.of();
        } catch (RuntimeException e) {
            engine.host
                    .onFault()
                    .accept(new Fault(
                            "cannot read the agenda of " + service.rules().name() + ": " + e.getMessage(), e));
            return List.of();
        }
    }
}
