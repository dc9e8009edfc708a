package io.waybill.eventlog.engine.write;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.micrometer.core.instrument.Counter;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.MemberToRemove;
import org.apache.kafka.clients.admin.RemoveMembersFromConsumerGroupOptions;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.InvalidTxnStateException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.CloseOptions;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.StreamsMetadata;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler.StreamThreadExceptionResponse;
import org.apache.kafka.streams.processor.WallclockTimestampExtractor;
import org.apache.kafka.streams.processor.internals.DefaultKafkaClientSupplier;
import org.apache.kafka.streams.state.HostInfo;
import org.rocksdb.RocksDBException;
import org.rocksdb.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs one service's Kafka Streams application, which reads commands and writes events and state in one transaction. */
public final class ServiceStreams implements AutoCloseable {
    /** A dead node keeps its partitions for this long. */
    static final int SESSION_TIMEOUT_MILLIS = 10_000;

    private static final Logger LOG = LoggerFactory.getLogger(ServiceStreams.class);
    private static final int MAX_FAILURES_IN_A_ROW = 5;
    private static final Duration FAILURES_FORGOTTEN_AFTER = Duration.ofMinutes(1);

    /** A local store that is bad again this soon was restored from a bad changelog. */
    private static final Duration REBUILD_SPACING = Duration.ofMinutes(10);

    private final NodeResources node;
    private final ServiceTopics topics;
    private final Topology topology;
    private final Set<DecidingProcessor> processors = ConcurrentHashMap.newKeySet();
    private final Counter rebalances;
    private final TransactionBudget budget = new TransactionBudget(System::nanoTime);

    /** This lock is held while the application is replaced or closed. */
    private final Object replacing = new Object();

    private volatile KafkaStreams streams;
    private boolean closed;
    private int failures;
    private long lastFailure = System.nanoTime();
    private OptionalLong lastRebuild = OptionalLong.empty();

    public ServiceStreams(NodeResources node, ServiceResources service) {
        this.node = node;
        topics = service.topics;
        topology = new Topology()
                .addSource("commands", new ByteArrayDeserializer(), new ByteArrayDeserializer(), topics.commands())
                .addProcessor(
                        "decide", () -> new DecidingProcessor(node, service, processors, this::noteWork), "commands")
                .addStateStore(StoreRows.builder(), "decide")
                .addSink("events", topics.events(), Serdes.String().serializer(), new ByteArraySerializer(), "decide");
        rebalances = node.meters().counter("waybill.rebalances", "service", topics.service());
        streams = newStreams();
    }

    private KafkaStreams newStreams() {
        KafkaStreams fresh = new KafkaStreams(
                topology, new StreamsConfig(node.log.settings(settings())), new DefaultKafkaClientSupplier() {
                    @Override
                    public Admin getAdmin(Map<String, Object> ignored) {
                        return node.streamsAdmin.admin();
                    }

                    /** Nodes log commands outside transactions. An outsider's open one would stall a committed read. */
                    @Override
                    public Consumer<byte[], byte[]> getConsumer(Map<String, Object> settings) {
                        Map<String, Object> own = new HashMap<>(settings);
                        own.put(ConsumerConfig.ISOLATION_LEVEL_CONFIG, "read_uncommitted");
                        return super.getConsumer(own);
                    }
                });
        fresh.setUncaughtExceptionHandler(this::onFailure);
        fresh.setStateListener(
                (state, before) -> rebalances.increment(state == KafkaStreams.State.REBALANCING ? 1 : 0));
        return fresh;
    }

    /** Restarts the application if the time that a record took has changed the transaction timeout. */
    private void noteWork(TopicPartition source, long offset, Duration took) {
        if (budget.recordDuration(source, offset, took)) {
            LOG.warn(
                    "The transactions of {} may now take {} s, at offset {} of {}",
                    topics.service(),
                    budget.timeout().toSeconds(),
                    offset,
                    source);
            replace(false);
        }
    }

    /** Restarts the application in the background. With {@code withoutCopy}, the state is wiped and restored from Kafka. */
    private void replace(boolean withoutCopy) {
        runAsync(
                        () -> {
                            synchronized (replacing) {
                                if (!closed) {
                                    streams.close();
                                    if (withoutCopy) {
                                        streams.cleanUp();
                                    }
                                    streams = newStreams();
                                    streams.start();
                                }
                            }
                        },
                        node.blocking)
                .exceptionally(failure -> {
                    node.settings
                            .onFault()
                            .accept(new Fault(
                                    topics.service() + " cannot start again: " + Futures.unwrap(failure), failure));
                    return null;
                });
    }

    private Map<String, Object> settings() {
        Map<String, Object> settings = new HashMap<>();
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, topics.application());
        settings.put(StreamsConfig.APPLICATION_SERVER_CONFIG, node.settings.address());
        settings.put(StreamsConfig.STATE_DIR_CONFIG, node.settings.stateFolder().toString());
        settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
        settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 500);
        // Uncommitted writes stay out of RocksDB, so a crash does not force a wipe of the state.
        settings.put("enable.transactional.statestores", true);
        settings.put("statestore.uncommitted.max.bytes", 32 << 20);
        // The cache turns a row that changes with every call into one changelog record for each commit.
        settings.put(StreamsConfig.STATESTORE_CACHE_MAX_BYTES_CONFIG, 8 << 20);
        settings.put(StreamsConfig.ROCKSDB_CONFIG_SETTER_CLASS_CONFIG, StoreTuning.class);
        // With one input for each task, there is never another to wait for.
        settings.put(StreamsConfig.MAX_TASK_IDLE_MS_CONFIG, StreamsConfig.MAX_TASK_IDLE_MS_DISABLED);
        // Another node keeps a copy of each partition's state, and takes over without reading the changelog from its
        // start.
        settings.put(StreamsConfig.NUM_STANDBY_REPLICAS_CONFIG, 1);
        settings.put(
                StreamsConfig.PROBING_REBALANCE_INTERVAL_MS_CONFIG,
                Duration.ofMinutes(1).toMillis());
        settings.put(StreamsConfig.POLL_MS_CONFIG, 250);
        settings.put(StreamsConfig.LOG_SUMMARY_INTERVAL_MS_CONFIG, -1);
        // There is no global thread. Left unset, this puts a warning in the log.
        settings.put("processing.exception.handler.global.enabled", true);
        settings.put(StreamsConfig.DEFAULT_TIMESTAMP_EXTRACTOR_CLASS_CONFIG, WallclockTimestampExtractor.class);
        settings.put(StreamsConfig.mainConsumerPrefix(ConsumerConfig.GROUP_INSTANCE_ID_CONFIG), node.settings.id());
        settings.put(
                StreamsConfig.mainConsumerPrefix(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG), SESSION_TIMEOUT_MILLIS);
        // A heartbeat is how a node hears that another has come.
        settings.put(
                StreamsConfig.mainConsumerPrefix(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG),
                node.settings.alone() ? 3000 : 1000);

        // A commit waits out an outage. After one that times out, Streams wipes and revives the task, and can then
        // restore only the end of its changelog.
        settings.put(
                StreamsConfig.producerPrefix(ProducerConfig.MAX_BLOCK_MS_CONFIG),
                Duration.ofDays(365).toMillis());
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.TRANSACTION_TIMEOUT_CONFIG), (int)
                budget.timeout().toMillis());
        settings.put(StreamsConfig.mainConsumerPrefix(ConsumerConfig.MAX_POLL_INTERVAL_MS_CONFIG), (int)
                budget.timeout().plusMinutes(5).toMillis());
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.BATCH_SIZE_CONFIG), 512 * 1024);
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.COMPRESSION_TYPE_CONFIG), "lz4");
        return settings;
    }

    public void start() {
        streams.start();
    }

    /** Has each owned partition write the marker of {@code WitnessedRows}, which later reveals missed deletions. */
    public void ensureWitnesses() {
        processors.forEach(DecidingProcessor::ensureWitness);
    }

    /** Writes the state of the owned partitions to disk, and blocks. */
    public void flush() {
        processors.forEach(DecidingProcessor::flush);
    }

    public List<Warning> warnings() {
        return processors.stream()
                .flatMap(processor -> processor.warnings().stream())
                .toList();
    }

    public boolean isRunning() {
        return streams.state() == KafkaStreams.State.RUNNING;
    }

    /** Returns false before the start, and once the application has stopped for good. */
    public boolean isAlive() {
        return streams.state().isRunningOrRebalancing();
    }

    /** Returns how many of the other nodes' partitions this node keeps a copy of. */
    public int standbys() {
        return isAlive()
                ? streams.metadataForLocalThreads().stream()
                        .mapToInt(thread -> thread.standbyTasks().size())
                        .sum()
                : 0;
    }

    /** Returns the address of the partition's owner, if that is known and is another node. */
    public Optional<String> otherOwner(int partition) {
        TopicPartition wanted = new TopicPartition(topics.commands(), partition);
        return otherNodes(node -> node.topicPartitions().contains(wanted)).stream()
                .findFirst();
    }

    public List<String> otherNodes(Predicate<StreamsMetadata> wanted) {
        if (!isAlive()) {
            return List.of();
        }
        HostInfo self = HostInfo.buildFromEndpoint(node.settings.address());
        return streams.metadataForAllStreamsClients().stream()
                .filter(other -> wanted.test(other) && !other.hostInfo().equals(self))
                .map(node -> new Endpoint(node.host(), node.port()).toString())
                .toList();
    }

    /** Replaces the thread after a broker's failure. Damage stops the service instead, since a new thread would meet it again. */
    private synchronized StreamThreadExceptionResponse onFailure(Throwable failure) {
        LOG.error("The topology of {} failed", topics.service(), failure);
        if (isAboutCopy(failure)
                && node.disk.objection().isEmpty()
                && (lastRebuild.isEmpty() || System.nanoTime() - lastRebuild.getAsLong() > REBUILD_SPACING.toNanos())) {
            LOG.warn(
                    "Restoring the state of {} from Kafka: {}",
                    topics.service(),
                    Futures.rootOf(failure).getMessage());
            lastRebuild = OptionalLong.of(System.nanoTime());
            replace(true);
            return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
        }
        Throwable cause = failure;
        while (!(cause instanceof Fault) && cause.getCause() != null) {
            cause = cause.getCause();
        }
        // An outage of Kafka or a full disk is waited out, however long it lasts. A commit that it held up finds its
        // transaction aborted.
        if (!(cause instanceof RetriableException || cause instanceof InvalidTxnStateException)
                && node.disk.objection().isEmpty()) {
            long now = System.nanoTime();
            failures = now - lastFailure > FAILURES_FORGOTTEN_AFTER.toNanos() ? 1 : failures + 1;
            lastFailure = now;
        }
        if (!(cause instanceof Fault) && failures < MAX_FAILURES_IN_A_ROW) {
            removeThreadFromGroup();
            return StreamThreadExceptionResponse.REPLACE_THREAD;
        }
        node.settings
                .onFault()
                .accept(
                        cause instanceof Fault fault
                                ? fault
                                : new Fault(topics.service() + " keeps failing: " + cause, failure));
        return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
    }

    private static boolean isAboutCopy(Throwable failure) {
        Throwable root = Futures.rootOf(failure);
        return root instanceof StaleCopyException
                || (root instanceof RocksDBException rocks
                        && rocks.getStatus() != null
                        && rocks.getStatus().getCode() == Status.Code.Corruption);
    }

    /**
     * Removes the dying thread from the consumer group, or the rebalance would wait a whole session for it. Its
     * instance id is the node's id and the number that ends the thread's name. If the removal fails, the rebalance
     * merely waits.
     */
    private void removeThreadFromGroup() {
        String thread = Thread.currentThread().getName();
        MemberToRemove place = new MemberToRemove(node.settings.id() + thread.substring(thread.lastIndexOf('-')));
        node.streamsAdmin
                .admin()
                .removeMembersFromConsumerGroup(
                        topics.application(), new RemoveMembersFromConsumerGroupOptions(List.of(place)));
    }

    /** Leaving the group hands the partitions over at once. A lone node stays in it, which spares its restart a rebalance. */
    @Override
    public void close() {
        synchronized (replacing) {
            closed = true;
            streams.close(CloseOptions.timeout(Duration.ofSeconds(20))
                    .withGroupMembershipOperation(
                            otherNodes(any -> true).isEmpty()
                                    ? CloseOptions.GroupMembershipOperation.REMAIN_IN_GROUP
                                    : CloseOptions.GroupMembershipOperation.LEAVE_GROUP));
        }
    }
}
