package io.waybill.eventlog.runtime;

import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.Admission;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.Threads;
import io.waybill.eventlog.Worker;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.eventlog.core.Formats;
import io.waybill.eventlog.core.Topics;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.time.Duration;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.common.TopicPartition;

/** Runs services on a site's Kafka, and holds what they share. */
public final class Engine implements AutoCloseable {
    private static final Duration DRAIN_PATIENCE = Duration.ofSeconds(5);
    private static final Duration PROBE_PATIENCE = Duration.ofSeconds(3);

    final Log log;
    final SchemaRegistry registry;
    final Manifest manifest;
    final Host host;
    /** For short steps that never block. */
    final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(1, Threads.named("timer"));
    /** For queries, which wait for nothing but their partition's turn. */
    final ExecutorService readers = Executors.newFixedThreadPool(2, Threads.named("read"));
    /** For work that waits on Kafka. */
    final ExecutorService blocking = Executors.newCachedThreadPool(Threads.named("work"));

    final Producer<byte[], byte[]> commandProducer;
    final Tickets tickets;
    final Rejections rejections;
    final DiskGuard disk;
    final Horizons horizons;

    /** The topologies share it. A rebalance asks each changelog's leader for its end, and must not wait long for one that has gone. */
    final WatchedAdmin streamsAdmin;

    private final ChunkLog chunks;
    private final Map<String, RunningService> services = new ConcurrentHashMap<>();
    private final Map<String, Function<byte[], CompletableFuture<byte[]>>> offers = new ConcurrentHashMap<>();

    private final Set<CompletableFuture<?>> underWay = ConcurrentHashMap.newKeySet();
    private final Set<RunningService> starting = ConcurrentHashMap.newKeySet();

    public Engine(Log log, SchemaRegistry registry, Manifest manifest, Host host) {
        this.log = log;
        this.registry = registry;
        this.manifest = manifest;
        this.host = host;
        timer.setRemoveOnCancelPolicy(true);
        disk = new DiskGuard(host.scratchFolder());
        disk.watch(timer);
        Gauge.builder("waybill.disk.free.bytes", disk::freeBytes).register(host.meters());
        manifest.provide(TopicPlan.shared());
        horizons = new Horizons(log, registry);
        chunks = new ChunkLog(
                log, registry, horizons, host.stateFolder().resolve("chunks"), blocking, disk::requireRoom);
        rejections = new Rejections(log, registry, chunks, host.clock());
        streamsAdmin = log.newAdmin(Duration.ofSeconds(5));
        commandProducer = log.newProducer(Duration.ZERO);
        tickets = new Tickets(log, registry, timer);
    }

    public ChunkStore chunks() {
        return chunks;
    }

    /** Tells this site from every other, and from itself after a wipe. */
    public String incarnation() {
        return manifest.siteId();
    }

    /** Stays the same across restarts. */
    public String nodeId() {
        return host.id();
    }

    public MeterRegistry meters() {
        return host.meters();
    }

    public InstantSource clock() {
        return host.clock();
    }

    /** Where a service runs work that blocks, such as reading chunks. */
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
        return TopicPlan.ofService(new Topics(rules.name()), manifest.partitions(), host.maxInboxBytes());
    }

    /** Adds a service. None of its workers runs before {@link #start()}. */
    public Service add(Rulebook rules, Admission admission, List<Worker<?>> workers) {
        RunningService service = new RunningService(this, rules, admission, workers);
        services.put(rules.name(), service);
        offer(rules.name(), service::serve);
        return service;
    }

    /** Runs short work now and then, which must not block. */
    public void every(Duration period, Runnable work) {
        timer.scheduleWithFixedDelay(work, period.toMillis(), period.toMillis(), TimeUnit.MILLISECONDS);
    }

    /** Completes when every service has its share of the partitions, and can read each one, wherever it is. */
    public CompletableFuture<?> start() {
        starting.addAll(services.values());
        services.values().forEach(RunningService::start);
        return Futures.all(services.values().stream()
                .map(service -> service.ready().thenRun(() -> starting.remove(service)))
                .toList());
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
            return log.offset(new TopicPartition(Tickets.TOPIC, 0), OffsetSpec.latest())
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

    /** Takes the requests that the site's other nodes send to a name. Each service's own name is taken. */
    public void offer(String name, Function<byte[], CompletableFuture<byte[]>> handler) {
        offers.put(name, handler);
    }

    /** Sends a request to what another node {@linkplain #offer offers}. */
    public CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration patience) {
        return host.peers().call(address, name, request, patience);
    }

    /** Answers a request that another node sent through its {@link Peers}. */
    public CompletableFuture<byte[]> serve(String name, byte[] request) {
        Function<byte[], CompletableFuture<byte[]>> handler = offers.get(name);
        return handler == null
                ? failedFuture(Problem.UNAVAILABLE.exception("this node does not run %s", name))
                : Futures.attempt(() -> handler.apply(request));
    }

    @Override
    public void close() {
        // Side by side, because each may wait for Kafka.
        services.values().stream()
                .map(service -> runAsync(service::close, blocking))
                .toList()
                .forEach(CompletableFuture::join);
        commandProducer.close(Duration.ofSeconds(2));
        streamsAdmin.close();
        tickets.close();
        Stream.of(timer, readers, blocking).forEach(Threads::stop);
        chunks.close();
        horizons.close();
    }
}
