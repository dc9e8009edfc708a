package io.waybill.eventlog.engine;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.history.HistoryKeeper;
import io.waybill.eventlog.engine.kafka.Durability;
import io.waybill.eventlog.engine.site.OtherNodes;
import io.waybill.eventlog.engine.site.StallWatch;
import io.waybill.eventlog.engine.write.ReplyChannel;
import io.waybill.eventlog.host.Warning;
import io.waybill.eventlog.host.Warnings;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a node does for itself now and then: watching, flushing, tidying and pruning. */
final class Upkeep {
    private static final Logger LOG = LoggerFactory.getLogger(Upkeep.class);
    private static final Duration WARNING_PERIOD = Duration.ofSeconds(2);
    private static final Duration TIDY_PERIOD = Duration.ofMinutes(5);

    final Warnings warnings = new Warnings();
    final List<Consumer<Instant>> forgetters = new CopyOnWriteArrayList<>();

    private final Engine engine;
    private final StallWatch stalls;
    private final OtherNodes others;

    Upkeep(Engine engine) {
        this.engine = engine;
        stalls = new StallWatch(engine);
        others = new OtherNodes(engine);
    }

    /** A start can stall too, so this does not wait for the services. */
    void watchStalls() {
        repeat("look for stalled partitions", StallWatch.PERIOD, stalls::review);
    }

    void requireProgress() {
        stalls.warnings().stream().findFirst().ifPresent(stall -> {
            throw new Problem(stall.name(), RefusalKind.UNAVAILABLE).exception("%s", stall.cause());
        });
    }

    /** Call it once the services are ready. It blocks. */
    void start() {
        others.review();
        boolean replicated = engine.log.needsBarrier(ReplyChannel.TOPIC);
        List<Warning> unflushed = Durability.checkInternalTopics(engine.log.admin(), replicated);
        if (!replicated && engine.manifest.format() >= Edition.THIRD) {
            Durability.stopCompactingChunks(engine.log.admin());
        }
        Stream.<Supplier<List<Warning>>>of(
                        engine.disk::warnings,
                        engine.clock::warnings,
                        stalls::warnings,
                        others::warnings,
                        () -> unflushed)
                .forEach(warnings::add);
        engine.services().forEach(service -> warnings.add(service::warnings));
        engine.gauge("waybill.warnings", () -> warnings.current().size());
        warnings.logChanges();
        repeat("log the warnings", WARNING_PERIOD, warnings::logChanges);
        repeat("ask the other nodes", OtherNodes.PERIOD, others::review);
        repeat("flush the state", TIDY_PERIOD, () -> engine.services().forEach(RunningService::flush));
        repeat("tidy the indexes of chunks", TIDY_PERIOD, this::forgetFreedChunks);
        engine.settings
                .historyKeep()
                .map(keep -> new HistoryKeeper(engine, keep, forgetters))
                .ifPresent(keeper -> {
                    warnings.add(keeper::warnings);
                    repeat("prune", keeper::pause, keeper::tick);
                });
    }

    private void forgetFreedChunks() {
        if (engine.chunks.forgetFreed()) {
            engine.chunkRights.forgetUnless(
                    digest -> engine.chunks.index.find(digest).isPresent());
        }
    }

    private void repeat(String what, Duration period, Runnable work) {
        repeat(what, () -> period, work);
    }

    /** The work may block. A failure is logged, and the next turn comes all the same. */
    private void repeat(String what, Supplier<Duration> period, Runnable work) {
        engine.timer.schedule(
                () -> runAsync(work, engine.blocking).whenComplete((done, failure) -> {
                    if (failure != null && !engine.timer.isShutdown()) {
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
