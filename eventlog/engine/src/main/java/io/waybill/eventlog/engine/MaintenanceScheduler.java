package io.waybill.eventlog.engine;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.history.PruneScheduler;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.engine.kafka.TopicDurability;
import io.waybill.eventlog.engine.site.ClockComparison;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.write.StallWatch;
import io.waybill.eventlog.host.Warning;
import io.waybill.eventlog.host.Warnings;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Schedules a node's periodic work: checking for stalls and clock skew, logging warnings, flushing state and pruning. */
final class MaintenanceScheduler {
    private static final Logger LOG = LoggerFactory.getLogger(MaintenanceScheduler.class);
    private static final Duration WARNING_PERIOD = Duration.ofSeconds(2);
    private static final Duration TIDY_PERIOD = Duration.ofMinutes(5);

    final Warnings warnings = new Warnings();
    final List<Consumer<Instant>> pruneCallbacks = new CopyOnWriteArrayList<>();

    private final NodeResources node;
    private final Collection<RunningService> services;
    private final StallWatch stalls;
    private final ClockComparison clocks;

    /** Takes a live view of the node's services. */
    MaintenanceScheduler(NodeResources node, Collection<RunningService> services) {
        this.node = node;
        this.services = services;
        stalls = new StallWatch(node);
        clocks = new ClockComparison(node.peerCalls, node.clock);
    }

    /** Starts to look for stalled partitions. A start can stall too, so call this before the services are ready. */
    void watchStalls() {
        repeat(
                "look for stalled partitions",
                StallWatch.PERIOD,
                () -> stalls.review(
                        services.stream().map(service -> service.resources).toList()));
    }

    void requireProgress() {
        stalls.warnings().stream().findFirst().ifPresent(stall -> {
            throw new Problem(stall.name(), RefusalKind.UNAVAILABLE).exception("%s", stall.cause());
        });
    }

    /** Starts the rest of the periodic work, and blocks. Call this once the services are ready. */
    void start() {
        compareClocks();
        boolean replicated = node.log.needsBarrier(SharedTopics.ANSWERS);
        List<Warning> unflushed = TopicDurability.checkInternalTopics(node.log.admin(), replicated);
        if (!replicated) {
            TopicDurability.stopCompactingChunks(node.log.admin());
        }
        Stream.<Supplier<List<Warning>>>of(node.disk::warnings, node.clock::warnings, stalls::warnings, () -> unflushed)
                .forEach(warnings::add);
        services.forEach(service -> warnings.add(service.streams::warnings));
        node.gauge("waybill.warnings", () -> warnings.current().size());
        warnings.logChanges();
        repeat("log the warnings", WARNING_PERIOD, warnings::logChanges);
        repeat("ask the other nodes", ClockComparison.PERIOD, this::compareClocks);
        repeat("flush the state", TIDY_PERIOD, () -> services.forEach(service -> service.streams.flush()));
        repeat("tidy the indexes of chunks", TIDY_PERIOD, this::forgetFreedChunks);
        node.settings
                .historyKeep()
                .map(keep -> new PruneScheduler(node, List.copyOf(services), keep, pruneCallbacks))
                .ifPresent(keeper -> {
                    warnings.add(keeper::warnings);
                    repeat("prune", keeper::pause, keeper::tick);
                });
    }

    private void compareClocks() {
        clocks.compareWith(services.stream()
                .flatMap(service -> service.otherNodes().stream())
                .distinct()
                .sorted()
                .toList());
    }

    private void forgetFreedChunks() {
        if (node.chunks.forgetFreed()) {
            node.chunkClaims.forgetUnless(
                    digest -> node.chunks.index.find(digest).isPresent());
        }
    }

    private void repeat(String what, Duration period, Runnable work) {
        repeat(what, () -> period, work);
    }

    /** Repeats work that may block. A failure is logged, and does not stop the repetition. */
    private void repeat(String what, Supplier<Duration> period, Runnable work) {
        node.timer.schedule(
                () -> runAsync(work, node.blocking).whenComplete((done, failure) -> {
                    if (failure != null && !node.timer.isShutdown()) {
                        LOG.info(
                                "Could not {} this time: {}",
                                what,
                                Futures.unwrap(failure).toString());
                    }
                    repeat(what, period, work);
                }),
                period.get().toMillis(),
                TimeUnit.MILLISECONDS);
    }
}
