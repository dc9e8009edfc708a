package io.waybill.eventlog.engine.site;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.engine.chunks.ChunkClaimIndex;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.PruneHorizons;
import io.waybill.eventlog.engine.kafka.Appender;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.RejectionLog;
import io.waybill.eventlog.engine.kafka.ReplyChannel;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.kafka.WatchedAdmin;
import io.waybill.schemas.SchemaRegistry;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Owns what all services on one node share: threads, the Kafka connection ({@code log}) and its clients, the chunk
 * store, and the record of how far old history has been deleted ({@code pruneHorizons}).
 */
public final class NodeResources implements AutoCloseable {
    public final KafkaLog log;
    public final SchemaRegistry registry;
    public final SiteManifest manifest;
    public final EngineSettings settings;

    /** Runs short steps that never block. */
    public final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, Threads.named("timer"));

    /** Runs queries, which wait for nothing but their partition's lock. */
    public final ExecutorService readers = Executors.newFixedThreadPool(2, Threads.named("read"));

    /** Runs work that waits on Kafka. */
    public final ExecutorService blocking = Executors.newCachedThreadPool(Threads.named("work"));

    /** Kafka Streams shares this admin client. Its timeout is short, so that a rebalance does not wait for a lost leader. */
    public final WatchedAdmin streamsAdmin;

    public final Appender commands;
    public final ReplyChannel replies;
    public final RejectionLog rejections;
    public final DiskGuard disk;
    public final PruneHorizons pruneHorizons;
    public final ChunkLog chunks;
    public final ChunkClaimIndex chunkClaims;
    public final NodeClock clock;
    public final NodeCalls peerCalls;

    public NodeResources(KafkaLog log, SchemaRegistry registry, SiteManifest manifest, EngineSettings settings) {
        this.log = log;
        this.registry = registry;
        this.manifest = manifest;
        this.settings = settings;
        clock = new NodeClock(settings.clock(), () -> TimeUnit.NANOSECONDS.toMillis(System.nanoTime()));
        timer.setRemoveOnCancelPolicy(true);
        disk = new DiskGuard(settings.scratchFolder());
        disk.watch(timer);
        gauge("waybill.disk.free.bytes", disk::freeBytes);
        gauge("waybill.disk.days.left", disk::daysLeft);
        manifest.ensureTopics(TopicPlan.shared());
        pruneHorizons = new PruneHorizons(log, registry);
        chunks = new ChunkLog(
                log,
                registry,
                pruneHorizons,
                settings.stateFolder().resolve("chunks"),
                blocking,
                disk::requireFreeSpace);
        chunkClaims = new ChunkClaimIndex(settings.stateFolder().resolve("chunk-rights"));
        rejections = new RejectionLog(log, registry, chunks, clock);
        streamsAdmin = log.newAdmin(Duration.ofSeconds(5));
        commands = log.newAppender(/* maxBlock= */ Duration.ZERO);
        replies = new ReplyChannel(log, registry, timer);
        peerCalls = new NodeCalls(settings.peers());
    }

    public MeterRegistry meters() {
        return settings.meters();
    }

    /** Registers a gauge, and returns what removes it. */
    public Runnable gauge(String name, Supplier<Number> value, String... tags) {
        Gauge gauge = Gauge.builder(name, value).tags(tags).register(meters());
        return () -> meters().remove(gauge);
    }

    public Timers timers() {
        return new EngineTimers(timer, clock);
    }

    @Override
    public void close() {
        commands.close();
        streamsAdmin.close();
        replies.close();
        Stream.of(timer, readers, blocking).forEach(Threads::stop);
        chunkClaims.close();
        chunks.close();
        pruneHorizons.close();
    }
}
