package io.waybill.eventlog.engine.history;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.ShowProgress;
import io.waybill.avro.engine.Verification;
import io.waybill.avro.engine.VerifyPartition;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.Comparison;
import io.waybill.eventlog.decide.Rebuild;
import io.waybill.eventlog.decide.Tables;
import io.waybill.eventlog.decide.Workspace;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.engine.RunningService;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.read.LivePartition;
import io.waybill.eventlog.engine.write.Submitter;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.Queries;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Audits a service from its event topic. Rebuilds go to a scratch database, so their size does not matter. */
public final class LogAudit implements Audit, AutoCloseable {
    private static final int MAX_TRAILS = 16;
    private static final long STRETCH_BYTES = 8 << 20;
    private static final Problem PRUNED = new Problem("Pruned", RefusalKind.NOT_FOUND);

    private final Engine engine;
    private final RunningService service;
    private final PastStates past;
    private final Semaphore trails = new Semaphore(MAX_TRAILS);
    /** Rebuilds take turns, since each needs a database and a core. */
    private final Object rebuilding = new Object();

    public LogAudit(Engine engine, RunningService service) {
        this.engine = engine;
        this.service = service;
        past = new PastStates(engine, service);
    }

    @Override
    public Trail trail(@Nullable String key, Instant since, boolean follow) {
        Rulebook.Subject subject = key == null ? null : service.rules().subject(key);
        if (!trails.tryAcquire()) {
            throw Problem.UNAVAILABLE.exception("%d audit trails are open already; try again", MAX_TRAILS);
        }
        List<MergedTrail.Source> sources = new ArrayList<>();
        Trail trail = new MergedTrail(
                sources,
                event -> (subject == null
                                || (subject.key().equals(event.key())
                                        && subject.concerns().test(event.payload())))
                        && !event.time().isBefore(since),
                follow,
                trails::release);
        try {
            for (int partition : subject == null ? allPartitions() : List.of(partitionOf(subject.key()))) {
                Progress progress = progressOf(partition);
                EventCursor cursor = cursorAfter(baselineOf(partition));
                sources.add(new MergedTrail.Source(cursor, progress.getEvents()));
                cursor.skipTo(since, progress);
            }
            return trail;
        } catch (RuntimeException e) {
            trail.close();
            throw e;
        }
    }

    @Override
    public SpecificRecord stateAt(String key, Instant time) {
        Rulebook.Subject subject = service.rules().subject(key);
        String name = subject.key();
        try (DiskRows rows =
                replay(partitionOf(name), time, event -> event.key().equals(name), () -> {})) {
            return new Rebuild(service.rules(), service.formats, rows).answer(name, time, subject.description());
        }
    }

    @Override
    public Queries at(Instant time) {
        return past.at(time);
    }

    /**
     * Rows for the caller to close, from a partition's baseline and the chosen ones of its events up to a time. The check
     * runs between the steps, and ends the work by throwing.
     */
    DiskRows replay(int partition, Instant time, Predicate<Event> chosen, Runnable check) {
        Progress progress = progressOf(partition);
        synchronized (rebuilding) {
            check.run();
            Baseline baseline = baselineOf(partition);
            long last = lastEventBy(time, baseline, progress.getEvents(), check);
            if (last == baseline.getEvents() && last > 0 && time.isBefore(baseline.getTime())) {
                throw PRUNED.exception(
                        "the events up to %s have been pruned; ask for that time or a later one", baseline.getTime());
            }
            return rebuild(baseline, (cursor, rebuild) -> {
                for (EventCursor.Entry entry = cursor.peekThrough(last);
                        entry != null;
                        entry = cursor.peekThrough(last)) {
                    check.run();
                    if (chosen.test(entry.event())) {
                        rebuild.apply(entry.event(), entry.bytes());
                    }
                    cursor.advance();
                }
                // This writes out what it still holds in memory.
                rebuild.rows();
            });
        }
    }

    @Override
    public Verification verify() {
        Verification total = new Verification(0L, 0L, 0L, new ArrayList<>());
        for (int partition : allPartitions()) {
            Verification part = Futures.await(service.reads.fresh(partition, "", new VerifyPartition()))
                    .as(Verification.class);
            total.setEvents(total.getEvents() + part.getEvents());
            total.setRows(total.getRows() + part.getRows());
            total.setDifferences(total.getDifferences() + part.getDifferences());
            part.getExamples().forEach(example -> total.getExamples().add("partition " + partition + ": " + example));
        }
        return total;
    }

    /** Copies a stretch of live rows, brings the rebuild to the same event, compares, and goes on to the next. */
    public Verification verifyHere(int number, LivePartition partition) {
        record Copy(long events, Comparison.Stretch stretch) {}
        Comparison comparison = new Comparison(service.formats);
        AtomicLong reached = new AtomicLong();
        rebuild(baselineOf(number), (cursor, rebuild) -> {
                    while (!comparison.isComplete()) {
                        Copy copy = partition.exclusively(rows -> new Copy(
                                Tables.progress(new Workspace(service.formats, rows, "", Instant.EPOCH))
                                        .getEvents(),
                                comparison.copyNext(rows, STRETCH_BYTES)));
                        long events = copy.events();
                        reached.set(events);
                        for (EventCursor.Entry entry = cursor.peekThrough(events);
                                entry != null;
                                entry = cursor.peekThrough(events)) {
                            rebuild.apply(entry.event(), entry.bytes());
                            cursor.advance();
                        }
                        comparison.compare(copy.stretch(), rebuild.rows());
                    }
                })
                .close();
        return comparison.result(reached.get());
    }

    private DiskRows rebuild(Baseline baseline, BiConsumer<EventCursor, Rebuild> work) {
        synchronized (rebuilding) {
            DiskRows rows = DiskRows.scratch(engine.settings.scratchFolder());
            try (EventCursor cursor = cursorAfter(baseline)) {
                new BaselineRows(engine.chunks, service.formats).load(baseline, rows);
                work.accept(cursor, new Rebuild(service.rules(), service.formats, rows));
                return rows;
            } catch (RuntimeException e) {
                rows.close();
                throw e;
            }
        }
    }

    /** The number of the last event that is not later than a time. Those before it count too, whatever a wrong clock stamped on them. */
    private long lastEventBy(Instant time, Baseline baseline, long events, Runnable check) {
        long last = baseline.getEvents();
        try (EventCursor cursor = cursorAfter(baseline)) {
            for (EventCursor.Entry entry = cursor.peekThrough(events);
                    entry != null;
                    entry = cursor.peekThrough(events)) {
                check.run();
                last = entry.event().time().isAfter(time) ? last : entry.event().number();
                cursor.advance();
            }
        }
        return last;
    }

    private Progress progressOf(int partition) {
        return Futures.await(service.reads.fresh(partition, "", new ShowProgress()))
                .as(Progress.class);
    }

    private Baseline baselineOf(int partition) {
        return engine.horizons.baseline(service.rules().name(), partition);
    }

    private EventCursor cursorAfter(Baseline baseline) {
        int partition = baseline.getPartition();
        return new EventCursor(
                engine.log,
                service.formats,
                new TopicPartition(service.topics.events(), partition),
                baseline,
                () -> baselineOf(partition));
    }

    private int partitionOf(String key) {
        return Submitter.partitionOf(key, engine.manifest.partitions());
    }

    @Override
    public void close() {
        past.close();
    }

    private List<Integer> allPartitions() {
        return IntStream.range(0, engine.manifest.partitions()).boxed().toList();
    }
}
