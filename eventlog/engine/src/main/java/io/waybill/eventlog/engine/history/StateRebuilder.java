package io.waybill.eventlog.engine.history;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.Verification;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.decide.CachedState;
import io.waybill.eventlog.decide.EngineTables;
import io.waybill.eventlog.decide.RebuiltState;
import io.waybill.eventlog.decide.StateComparison;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.write.LivePartition;
import io.waybill.eventlog.engine.write.ServiceResources;
import java.time.Instant;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.apache.kafka.common.TopicPartition;

/** Rebuilds a partition's state from its baseline and events, in a scratch database, so that its size does not matter. */
public final class StateRebuilder {
    private static final long RANGE_BYTES = 8 << 20;
    private static final Problem PRUNED = new Problem("Pruned", RefusalKind.NOT_FOUND);

    private final NodeResources node;
    private final ServiceResources service;

    /** Only one rebuild runs at a time, since each needs a database and a core. */
    private final Object rebuilding = new Object();

    public StateRebuilder(NodeResources node, ServiceResources service) {
        this.node = node;
        this.service = service;
    }

    /**
     * Builds rows, which the caller must close, from a partition's baseline and the chosen events up to a time. The
     * check runs between the steps, and cancels the work by throwing.
     */
    public DiskRows replay(int partition, Progress progress, Instant time, Predicate<Event> chosen, Runnable check) {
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
                // This call flushes the rows that the rebuild still holds in memory.
                rebuild.rows();
            });
        }
    }

    /** Copies a range of live rows, brings the rebuild to the same event, compares them, and goes on to the next range. */
    public Verification verify(int number, LivePartition partition) {
        record Copy(long events, StateComparison.RowRange range) {}
        StateComparison comparison = new StateComparison(service.formats);
        AtomicLong reached = new AtomicLong();
        rebuild(baselineOf(number), (cursor, rebuild) -> {
                    while (!comparison.isComplete()) {
                        Copy copy = partition.exclusively(rows -> new Copy(
                                EngineTables.progress(new CachedState(service.formats, rows, "", Instant.EPOCH))
                                        .getEvents(),
                                comparison.copyNext(rows, RANGE_BYTES)));
                        long events = copy.events();
                        reached.set(events);
                        for (EventCursor.Entry entry = cursor.peekThrough(events);
                                entry != null;
                                entry = cursor.peekThrough(events)) {
                            rebuild.apply(entry.event(), entry.bytes());
                            cursor.advance();
                        }
                        comparison.compare(copy.range(), rebuild.rows());
                    }
                })
                .close();
        return comparison.result(reached.get());
    }

    private DiskRows rebuild(Baseline baseline, BiConsumer<EventCursor, RebuiltState> work) {
        synchronized (rebuilding) {
            DiskRows rows = DiskRows.scratch(node.settings.scratchFolder());
            try (EventCursor cursor = cursorAfter(baseline)) {
                new BaselineRows(node.chunks, service.formats).load(baseline, rows);
                work.accept(cursor, new RebuiltState(service.rules(), service.formats, rows));
                return rows;
            } catch (RuntimeException e) {
                rows.close();
                throw e;
            }
        }
    }

    /** Returns the number of the last event that is not later than a time. Earlier events count too, whatever their times. */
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

    public Baseline baselineOf(int partition) {
        return node.pruneHorizons.baseline(service.rules().name(), partition);
    }

    public EventCursor cursorAfter(Baseline baseline) {
        int partition = baseline.getPartition();
        return new EventCursor(
                node.log,
                service.formats,
                new TopicPartition(service.topics.events(), partition),
                baseline,
                () -> baselineOf(partition));
    }
}
