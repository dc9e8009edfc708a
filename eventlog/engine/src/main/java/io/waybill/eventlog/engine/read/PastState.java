package io.waybill.eventlog.engine.read;

import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.RebuiltState;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.history.StateRebuilder;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.write.CommandSubmitter;
import io.waybill.eventlog.engine.write.ServiceResources;
import io.waybill.eventlog.host.QueryableState;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;

/** Answers queries on a service's state at one past time. Each partition is rebuilt on its first read, and then kept. */
final class PastState implements QueryableState, AutoCloseable {
    /** Checking the disk's free space is a system call, so it is not done at every step. */
    private static final int STEPS_PER_DISK_CHECK = 256;

    private final NodeResources node;
    private final ServiceResources service;
    private final QueryRunner queries;
    private final StateRebuilder rebuilder;
    private final Instant time;
    private final Map<Integer, CompletableFuture<DiskRows>> partitions = new HashMap<>();
    private volatile boolean closed;

    PastState(
            NodeResources node, ServiceResources service, QueryRunner queries, StateRebuilder rebuilder, Instant time) {
        this.queries = queries;
        this.rebuilder = rebuilder;
        this.node = node;
        this.service = service;
        this.time = time;
    }

    @Override
    public CompletableFuture<QueryResult> read(String key, SpecificRecord query) {
        return Futures.attempt(() -> {
            String name = Names.checkKey(key);
            return read(CommandSubmitter.partitionOf(name, node.manifest.partitions()), name, query);
        });
    }

    @Override
    public CompletableFuture<List<QueryResult>> readAll(SpecificRecord query) {
        return Futures.all(IntStream.range(0, node.manifest.partitions())
                .mapToObj(partition -> Futures.attempt(() -> read(partition, "", query)))
                .toList());
    }

    private CompletableFuture<QueryResult> read(int partition, String key, SpecificRecord query) {
        return rowsOf(partition)
                .thenApplyAsync(
                        rows -> {
                            // Rows close under this lock too, so no query is cut short.
                            synchronized (rows) {
                                requireOpen();
                                return new QueryResult(
                                        0,
                                        new RebuiltState(service.rules(), service.formats, rows)
                                                .answer(key, time, query));
                            }
                        },
                        node.blocking);
    }

    private synchronized CompletableFuture<DiskRows> rowsOf(int partition) {
        requireOpen();
        partitions.values().removeIf(CompletableFuture::isCompletedExceptionally);
        return partitions.computeIfAbsent(
                partition, absent -> CompletableFuture.supplyAsync(() -> rebuild(partition), node.blocking));
    }

    private DiskRows rebuild(int partition) {
        AtomicLong steps = new AtomicLong();
        return rebuilder.replay(partition, queries.progressOf(partition), time, event -> true, () -> {
            requireOpen();
            if (steps.getAndIncrement() % STEPS_PER_DISK_CHECK == 0) {
                node.disk.requireFreeSpace();
            }
        });
    }

    synchronized boolean isRebuilding() {
        return !partitions.values().stream().allMatch(CompletableFuture::isDone);
    }

    private void requireOpen() {
        if (closed) {
            throw Problem.UNAVAILABLE.exception(
                    "the state at %s has made way for that of other times; try again", time);
        }
    }

    /** Deletes the rebuilt rows, and may block. */
    @Override
    public void close() {
        List<CompletableFuture<DiskRows>> all;
        synchronized (this) {
            closed = true;
            all = List.copyOf(partitions.values());
        }
        all.forEach(rebuilt -> rebuilt.thenAccept(DiskRows::close));
    }
}
