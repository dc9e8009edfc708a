package io.waybill.eventlog.engine.read;

import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.Verification;
import io.waybill.avro.engine.VerifyPartition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.RebuiltState;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.history.EventCursor;
import io.waybill.eventlog.engine.history.StateRebuilder;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.write.CommandSubmitter;
import io.waybill.eventlog.engine.write.ServiceResources;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.QueryableState;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Answers an auditor from a service's event topic: its events, its past states, and whether the live state matches. */
public final class LogAudit implements Audit, AutoCloseable {
    private static final int MAX_TRAILS = 16;
    private final NodeResources node;
    private final ServiceResources service;
    private final QueryRunner queries;
    private final StateRebuilder rebuilder;
    private final PastStateCache past;
    private final Semaphore trails = new Semaphore(MAX_TRAILS);

    public LogAudit(NodeResources node, ServiceResources service, QueryRunner queries, StateRebuilder rebuilder) {
        this.queries = queries;
        this.rebuilder = rebuilder;
        this.node = node;
        this.service = service;
        past = new PastStateCache(node, time -> new PastState(node, service, queries, rebuilder, time));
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
                Progress progress = queries.progressOf(partition);
                EventCursor cursor = rebuilder.cursorAfter(rebuilder.baselineOf(partition));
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
        int partition = partitionOf(name);
        try (DiskRows rows = rebuilder.replay(
                partition,
                queries.progressOf(partition),
                time,
                event -> event.key().equals(name),
                () -> {})) {
            return new RebuiltState(service.rules(), service.formats, rows).answer(name, time, subject.description());
        }
    }

    @Override
    public QueryableState at(Instant time) {
        return past.at(time);
    }

    @Override
    public Verification verify() {
        Verification total = new Verification(0L, 0L, 0L, new ArrayList<>());
        for (int partition : allPartitions()) {
            Verification part = Futures.await(queries.fresh(partition, "", new VerifyPartition()))
                    .as(Verification.class);
            total.setEvents(total.getEvents() + part.getEvents());
            total.setRows(total.getRows() + part.getRows());
            total.setDifferences(total.getDifferences() + part.getDifferences());
            part.getExamples().forEach(example -> total.getExamples().add("partition " + partition + ": " + example));
        }
        return total;
    }

    private int partitionOf(String key) {
        return CommandSubmitter.partitionOf(key, node.manifest.partitions());
    }

    @Override
    public void close() {
        past.close();
    }

    private List<Integer> allPartitions() {
        return IntStream.range(0, node.manifest.partitions()).boxed().toList();
    }
}
