package io.waybill.eventlog.engine;

import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.decide.Formats;
import io.waybill.eventlog.decide.Topics;
import io.waybill.eventlog.engine.chunks.ChunkClaims;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.history.Horizons;
import io.waybill.eventlog.engine.kafka.Appender;
import io.waybill.eventlog.engine.kafka.Log;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.kafka.WatchedAdmin;
import io.waybill.eventlog.engine.site.DiskGuard;
import io.waybill.eventlog.engine.site.NodeClock;
import io.waybill.eventlog.engine.site.SiteLineage;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.engine.write.InboxWatch;
import io.waybill.eventlog.engine.write.Rejections;
import io.waybill.eventlog.engine.write.ReplyChannel;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Lineage;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Warnings;
import io.waybill.eventlog.host.Worker;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Runs services on a site's Kafka, and holds what they share. */
public final class Engine implements Host, AutoCloseable {
    private static final Duration DRAIN_PATIENCE = Duration.ofSeconds(5);
    private static final Duration PROBE_PATIENCE = Duration.ofSeconds(3);

    public final Log log;
    public final SchemaRegistry registry;
    public final SiteManifest manifest;
    public final EngineSettings settings;
    /** For short steps that never block. */
    public final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, Threads.named("timer"));
    /** For queries, which wait for nothing but their partition's turn. */
    public final ExecutorService readers = Executors.newFixedThreadPool(2, Threads.named("read"));
    /** For work that waits on Kafka. */
    public final ExecutorService blocking = Executors.newCachedThreadPool(Threads.named("work"));

    public final Appender commands;
    public final ReplyChannel replies;
    public final Rejections rejections;
    public final DiskGuard disk;
    public final Horizons horizons;

    /** The topologies share it. A rebalance asks each changelog's leader for its end, and must not wait long for one that has gone. */
    public final WatchedAdmin streamsAdmin;

    public final ChunkLog chunks;
    final ChunkClaims chunkRights;
    public final NodeClock clock;

    private final Upkeep upkeep;
    private final Map<String, RunningService> services = new ConcurrentHashMap<>();
    private final Map<String, Function<byte[], CompletableFuture<byte[]>>> offers = new ConcurrentHashMap<>();

    private final Set<CompletableFuture<?>> underWay = ConcurrentHashMap.newKeySet();
    private final Set<RunningService> starting = ConcurrentHashMap.newKeySet();

    private volatile @Nullable InboxWatch inboxes;

    public Engine(Log log, SchemaRegistry registry, SiteManifest manifest, EngineSettings settings) {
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
        manifest.provide(TopicPlan.shared());
        horizons = new Horizons(log, registry);
        chunks = new ChunkLog(
                log, registry, horizons, settings.stateFolder().resolve("chunks"), blocking, disk::requireRoom);
        chunkRights = new ChunkClaims(chunks, settings.stateFolder().resolve("chunk-rights"), settings.scratchFolder());
        rejections = new Rejections(log, registry, chunks, clock);
        streamsAdmin = log.newAdmin(Duration.ofSeconds(5));
        commands = log.newAppender(Duration.ZERO);
        replies = new ReplyChannel(log, registry, timer);
        upkeep = new Upkeep(this);
    }

    @Override
    public ChunkStore chunks() {
        return chunks;
    }

    @Override
    public ChunkRights chunkRights() {
        return chunkRights;
    }

    @Override
    public int edition() {
        return manifest.format();
    }

    @Override
    public Lineage lineage() {
        return new SiteLineage(manifest);
    }

    @Override
    public String nodeId() {
        return settings.id();
    }

    public MeterRegistry meters() {
        return settings.meters();
    }

    @Override
    public Runnable gauge(String name, Supplier<Number> value, String... tags) {
        Gauge gauge = Gauge.builder(name, value).tags(tags).register(meters());
        return () -> meters().remove(gauge);
    }

    @Override
    public Timers timers() {
        return new EngineTimers(timer, clock);
    }

    public Warnings warnings() {
        return upkeep.warnings;
    }

    @Override
    public Executor blockingExecutor() {
        return blocking;
    }

    /** Makes these services' topics and schemas all at once, which is quicker than {@link #add} does it for each. */
    public void prepare(List<Rulebook> services) {
        manifest.provide(
                services.stream().flatMap(rules -> topicsOf(rules).stream()).toList());
        Map<String, Schema> subjects = new HashMap<>();
        for (Rulebook rules : services) {
            Formats.schemasOf(rules).forEach((topic, schema) -> subjects.put(TopicCodec.subjectOf(topic), schema));
        }
        registry.registerAll(subjects);
    }

    List<TopicPlan> topicsOf(Rulebook rules) {
        return TopicPlan.ofService(new Topics(rules.name()), manifest.partitions(), settings.maxInboxBytes());
    }

    @Override
    public Service add(Rulebook rules, Admission admission, List<Worker<?>> workers) {
        RunningService service = new RunningService(this, rules, admission, workers);
        services.put(rules.name(), service);
        offer(rules.name(), service::serve);
        return service;
    }

    @Override
    public void onPrune(Consumer<Instant> forgetter) {
        upkeep.forgetters.add(forgetter);
    }

    public Collection<RunningService> services() {
        return services.values();
    }

    /** Completes when every service has its share of the partitions, and can read each one, wherever it is. */
    public CompletableFuture<?> start() {
        starting.addAll(services.values());

        services.values().forEach(RunningService::start);
        upkeep.watchStalls();
        return Futures.all(services.values().stream()
                        .map(service -> service.ready().thenRun(() -> starting.remove(service)))
                        .toList())
                .thenRunAsync(
                        () -> {
                            watchInboxes();
                            upkeep.start();
                        },
                        blocking);
    }

    /** Call it once the node's clock has learnt the site's last time, as for any other way in. */
    private void watchInboxes() {
        Map<String, Runnable> relays = new HashMap<>();
        services.values().forEach(service -> relays.put(service.topics.inbox(), service::openInbox));
        inboxes = relays.isEmpty() ? null : new InboxWatch(log, manifest.partitions(), relays);
    }

    /** What {@link #start()} still waits for, in words. */
    public String delays() {
        return starting.stream().map(RunningService::delay).sorted().collect(Collectors.joining("; "));
    }

    /** Completes if this node could take a write now, and else fails with the reason. */
    public CompletableFuture<Void> probe() {
        return Futures.attempt(() -> {
            disk.requireRoom();
            services.forEach((name, service) -> {
                if (!service.streams.isAlive()) {
                    throw Problem.UNAVAILABLE.exception("%s has stopped", name);
                }
            });
            upkeep.requireProgress();
            return log.offset(new TopicPartition(ReplyChannel.TOPIC, 0), OffsetSpec.latest())
                    .orTimeout(PROBE_PATIENCE.toMillis(), TimeUnit.MILLISECONDS)
                    .exceptionallyCompose(
                            failure -> failedFuture(Problem.UNAVAILABLE.exception("Kafka does not answer")))
                    .thenAccept(end -> {});
        });
    }

    /** Gives the calls that have been taken a few seconds to get their answers. */
    public void drain() {
        CompletableFuture.allOf(underWay.toArray(CompletableFuture<?>[]::new))
                .exceptionally(failure -> null)
                .completeOnTimeout(null, DRAIN_PATIENCE.toMillis(), TimeUnit.MILLISECONDS)
                .join();
    }

    @SuppressWarnings("CollectionUndefinedEquality") // Calls are told apart by identity.
    <T> CompletableFuture<T> track(CompletableFuture<T> call) {
        underWay.add(call);
        return call.whenComplete((answers, failure) -> underWay.remove(call));
    }

    @Override
    public void offer(String name, Function<byte[], CompletableFuture<byte[]>> handler) {
        offers.put(name, handler);
    }

    @Override
    public CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration patience) {
        return settings.peers().call(address, name, request, patience);
    }

    /** Answers a request that another node sent through its {@code Peers}. */
    public CompletableFuture<byte[]> serve(String name, byte[] request) {
        Function<byte[], CompletableFuture<byte[]>> handler = offers.get(name);
        return handler == null
                ? failedFuture(Problem.UNAVAILABLE.exception("this node does not run %s", name))
                : Futures.attempt(() -> handler.apply(request));
    }

    @Override
    public void close() {
        Optional.ofNullable(inboxes).ifPresent(InboxWatch::close);
        // Side by side, because each may wait for Kafka.
        services.values().stream()
                .map(service -> runAsync(service::close, blocking))
                .toList()
                .forEach(CompletableFuture::join);
        commands.close();
        streamsAdmin.close();
        replies.close();
        Stream.of(timer, readers, blocking).forEach(Threads::stop);
        chunkRights.close();
        chunks.close();
        horizons.close();
    }
}
