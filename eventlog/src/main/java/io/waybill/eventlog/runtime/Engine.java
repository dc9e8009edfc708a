package io.waybill.eventlog.runtime;

import static java.util.concurrent.CompletableFuture.failedFuture;

import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.Admission;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.Threads;
import io.waybill.eventlog.Worker;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.schemas.SchemaRegistry;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.common.config.TopicConfig;

/** Runs services on a site's Kafka, and holds what they share. */
public final class Engine implements AutoCloseable {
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

    private final ChunkLog chunks;
    private final Map<String, RunningService> services = new ConcurrentHashMap<>();
    private final Map<String, Function<byte[], CompletableFuture<byte[]>>> offers = new ConcurrentHashMap<>();

    public Engine(Log log, SchemaRegistry registry, Manifest manifest, Host host) {
        this.log = log;
        this.registry = registry;
        this.manifest = manifest;
        this.host = host;
        timer.setRemoveOnCancelPolicy(true);
        manifest.provide(List.of(
                TopicPlan.compacted(ChunkLog.TOPIC, 1),
                TopicPlan.kept(Rejections.TOPIC, 1),
                TopicPlan.kept(Tickets.TOPIC, 1)
                        .with(
                                TopicConfig.RETENTION_MS_CONFIG,
                                Duration.ofHours(1).toMillis())));
        chunks = new ChunkLog(log, registry, host.stateFolder().resolve("chunks"), blocking);
        rejections = new Rejections(log, registry, chunks, host.clock());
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

    /** Completes when every service has its share of the partitions, and has decided all that was logged for them. */
    public CompletableFuture<?> start() {
        services.values().forEach(RunningService::start);
        return CompletableFuture.allOf(
                services.values().stream().map(RunningService::ready).toArray(CompletableFuture<?>[]::new));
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
        services.values().forEach(RunningService::close);
        commandProducer.close(Duration.ofSeconds(2));
        tickets.close();
        Stream.of(timer, readers, blocking).forEach(Threads::stop);
        chunks.close();
    }
}
