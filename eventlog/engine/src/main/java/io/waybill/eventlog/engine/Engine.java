package io.waybill.eventlog.engine;

import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.engine.site.EngineSettings;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.site.SiteLineage;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.engine.write.InboxWatch;
import io.waybill.eventlog.engine.write.ServiceResources;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Lineage;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Warnings;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.trees.ChunkClaims;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.avro.Schema;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Implements {@link Host} on Kafka. The engine starts a node's services, says whether they can take writes, and stops them. */
public final class Engine implements Host, AutoCloseable {
    private static final Duration DRAIN_TIMEOUT = Duration.ofSeconds(5);
    private static final Duration PROBE_TIMEOUT = Duration.ofSeconds(3);

    private final NodeResources node;
    private final MaintenanceScheduler maintenance;
    private final CallsInFlight inFlight = new CallsInFlight();
    private final Map<String, RunningService> services = new ConcurrentHashMap<>();
    private final Set<RunningService> starting = ConcurrentHashMap.newKeySet();
    private volatile @Nullable InboxWatch inboxes;

    public Engine(KafkaLog log, SchemaRegistry registry, SiteManifest manifest, EngineSettings settings) {
        node = new NodeResources(log, registry, manifest, settings);
        maintenance = new MaintenanceScheduler(node, services.values());
    }

    @Override
    public ChunkStore chunks() {
        return node.chunks;
    }

    @Override
    public ChunkRights chunkRights() {
        return new ChunkClaims(node.chunks, node.chunkClaims::rows);
    }

    @Override
    public Lineage lineage() {
        return new SiteLineage(node.manifest);
    }

    @Override
    public String nodeId() {
        return node.settings.id();
    }

    public MeterRegistry meters() {
        return node.meters();
    }

    @Override
    public Runnable gauge(String name, Supplier<Number> value, String... tags) {
        return node.gauge(name, value, tags);
    }

    @Override
    public Timers timers() {
        return node.timers();
    }

    public Warnings warnings() {
        return maintenance.warnings;
    }

    @Override
    public Executor blockingExecutor() {
        return node.blocking;
    }

    /** Creates these services' topics and schemas all at once, which is quicker than leaving each to {@link #add}. */
    public void prepare(List<Rulebook> services) {
        node.manifest.ensureTopics(services.stream()
                .flatMap(rules -> ServiceResources.topicsOf(node, rules).stream())
                .toList());
        Map<String, Schema> subjects = new HashMap<>();
        for (Rulebook rules : services) {
            ServiceCodec.schemasOf(rules).forEach((topic, schema) -> subjects.put(TopicCodec.subjectOf(topic), schema));
        }
        node.registry.registerAll(subjects);
    }

    @Override
    public Service add(Rulebook rules, Admission admission, List<Worker<?>> workers) {
        RunningService service = new RunningService(node, inFlight, rules, admission, workers);
        services.put(rules.name(), service);
        registerHandler(rules.name(), service::serve);
        return service;
    }

    @Override
    public void onPrune(Consumer<Instant> callback) {
        maintenance.pruneCallbacks.add(callback);
    }

    /** Completes when every service has its share of the partitions, and can read each one, wherever it is. */
    public CompletableFuture<?> start() {
        starting.addAll(services.values());

        services.values().forEach(RunningService::start);
        maintenance.watchStalls();
        return Futures.all(services.values().stream()
                        .map(service -> service.ready().thenRun(() -> starting.remove(service)))
                        .toList())
                .thenRunAsync(
                        () -> {
                            watchInboxes();
                            maintenance.start();
                        },
                        node.blocking);
    }

    /** Call this only after the node's clock has learnt the site's last time, since inboxes let commands in. */
    private void watchInboxes() {
        Map<String, Runnable> relays = new HashMap<>();
        services.values().forEach(service -> relays.put(service.resources.topics.inbox(), service::openInbox));
        inboxes = relays.isEmpty() ? null : new InboxWatch(node.log, node.manifest.partitions(), relays);
    }

    /** Describes what {@link #start()} is still waiting for. */
    public String delays() {
        return starting.stream().map(RunningService::delay).sorted().collect(Collectors.joining("; "));
    }

    /** Completes if this node could take a write now, and else fails with the reason. */
    public CompletableFuture<Void> probe() {
        return Futures.attempt(() -> {
            node.disk.requireFreeSpace();
            services.forEach((name, service) -> {
                if (!service.streams.isAlive()) {
                    throw Problem.UNAVAILABLE.exception("%s has stopped", name);
                }
            });
            maintenance.requireProgress();
            return node.log
                    .offset(new TopicPartition(SharedTopics.ANSWERS, 0), OffsetSpec.latest())
                    .orTimeout(PROBE_TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
                    .exceptionallyCompose(
                            failure -> failedFuture(Problem.UNAVAILABLE.exception("Kafka does not answer")))
                    .thenAccept(end -> {});
        });
    }

    /** Waits a few seconds for the accepted calls to be answered. */
    public void drain() {
        inFlight.awaitAll(DRAIN_TIMEOUT);
    }

    @Override
    public void registerHandler(String name, Function<byte[], CompletableFuture<byte[]>> handler) {
        node.peerCalls.registerHandler(name, handler);
    }

    @Override
    public CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration timeout) {
        return node.peerCalls.ask(address, name, request, timeout);
    }

    /** Answers a request that another node sent through its {@link io.waybill.eventlog.host.NodeTransport}. */
    public CompletableFuture<byte[]> serve(String name, byte[] request) {
        return node.peerCalls.serve(name, request);
    }

    @Override
    public void close() {
        Optional.ofNullable(inboxes).ifPresent(InboxWatch::close);
        // The services close in parallel, because each may wait for Kafka.
        services.values().stream()
                .map(service -> runAsync(service::close, node.blocking))
                .toList()
                .forEach(CompletableFuture::join);
        node.close();
    }
}
