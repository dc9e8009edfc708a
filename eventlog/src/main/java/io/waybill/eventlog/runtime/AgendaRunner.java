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
    private static final String PRINCIPAL = "waybill";
    private static final int MAX_UNDER_WAY = 512;
    private static final Duration FIRST_PAUSE = Duration.ofMillis(250);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(30);
    /** Bounds the lateness of a task after the clock has jumped forward. */
    private static final Duration LONGEST_SLEEP = Duration.ofSeconds(1);

    private final Engine engine;
    private final RunningService service;
    private final LivePartition partition;
    private final Set<Planned> underWay = new HashSet<>();
    private @Nullable ScheduledFuture<?> alarm;
    private boolean started;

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
        for (Planned planned : started ? read(view -> Tables.agenda(view, MAX_UNDER_WAY)) : List.<Planned>of()) {
            if (planned.getDue().isAfter(now)) {
                Duration sleep = Collections.min(List.of(Duration.between(now, planned.getDue()), LONGEST_SLEEP));
                alarm = engine.timer.schedule(this::startWhatIsDue, sleep.toNanos(), TimeUnit.NANOSECONDS);
                return;
            }
            if (underWay.size() < MAX_UNDER_WAY && underWay.add(planned)) {
                attempt(planned, FIRST_PAUSE);
            }
        }
    }

    private void attempt(Planned planned, Duration pause) {
        Futures.attempt(() -> service.perform(planned.getKey(), service.formats.decodeValue(planned.getTask())))
                .thenCompose(command -> service.report(PRINCIPAL, List.of(Call.of(planned.getKey(), command))))
                .whenCompleteAsync(
                        (answers, failure) -> {
                            if (!release(planned)) {
                                LOG.warn(
                                        "Task {} of {} is still open after: {}",
                                        planned.getName(),
                                        planned.getKey(),
                                        failure == null ? answers : failure);
                                engine.timer.schedule(
                                        () -> retry(planned, pause), pause.toNanos(), TimeUnit.NANOSECONDS);
                            }
                        },
                        engine.timer);
    }

    private void retry(Planned planned, Duration pause) {
        if (!release(planned)) {
            attempt(planned, Collections.min(List.of(pause.multipliedBy(2), LONGEST_PAUSE)));
        }
    }

    /** Lets go of a task if an event has replaced or dropped it. */
    private boolean release(Planned planned) {
        if (!read(view -> Tables.planned(view, planned.getKey(), planned.getName()).stream()
                        .toList())
                .contains(planned)) {
            boolean wasFull = underWay.size() == MAX_UNDER_WAY;
            underWay.remove(planned);
            if (wasFull) {
                wake();
            }
            return true;
        }
        return false;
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
