package io.waybill.eventlog.runtime;

import io.micrometer.core.instrument.Counter;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.core.Topics;
import io.waybill.eventlog.net.Endpoint;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.TopicPartition;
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
import org.apache.kafka.streams.state.Stores;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One service's Kafka Streams application: commands in, events out, state beside them, in one transaction. */
final class ServiceStreams implements AutoCloseable {
    /** How long a dead node keeps its partitions. */
    static final int SESSION_TIMEOUT_MILLIS = 10_000;

    private static final Logger LOG = LoggerFactory.getLogger(ServiceStreams.class);
    private static final int MAX_FAILURES_IN_A_ROW = 5;
    private static final Duration FAILURES_FORGOTTEN_AFTER = Duration.ofMinutes(1);

    private final Engine engine;
    private final Topics topics;
    private final KafkaStreams streams;
    private int failures;
    private Instant lastFailure = Instant.EPOCH;

    ServiceStreams(Engine engine, RunningService service) {
        this.engine = engine;
        topics = service.topics;
        Topology topology = new Topology()
                .addSource("commands", new ByteArrayDeserializer(), new ByteArrayDeserializer(), topics.commands())
                .addProcessor("decide", () -> new DecidingProcessor(engine, service), "commands")
                .addStateStore(
                        Stores.keyValueStoreBuilder(
                                        Stores.persistentKeyValueStore(Topics.STORE),
                                        Serdes.Bytes(),
                                        Serdes.ByteArray())
                                .withCachingEnabled(),
                        "decide")
                .addSink("events", topics.events(), Serdes.String().serializer(), new ByteArraySerializer(), "decide");
        streams = new KafkaStreams(
                topology, new StreamsConfig(engine.log.settings(settings())), new DefaultKafkaClientSupplier() {
                    @Override
                    public Admin getAdmin(Map<String, Object> ignored) {
                        return engine.streamsAdmin.admin();
                    }
                });
        streams.setUncaughtExceptionHandler(this::onFailure);
        Counter rebalances = engine.meters().counter("waybill.rebalances", "service", topics.service());
        streams.setStateListener(
                (state, before) -> rebalances.increment(state == KafkaStreams.State.REBALANCING ? 1 : 0));
    }

    private Map<String, Object> settings() {
        Map<String, Object> settings = new HashMap<>();
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, topics.application());
        settings.put(StreamsConfig.APPLICATION_SERVER_CONFIG, engine.host.address());
        settings.put(StreamsConfig.STATE_DIR_CONFIG, engine.host.stateFolder().toString());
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
        settings.put(StreamsConfig.mainConsumerPrefix(ConsumerConfig.GROUP_INSTANCE_ID_CONFIG), engine.host.id());
        settings.put(
                StreamsConfig.mainConsumerPrefix(ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG), SESSION_TIMEOUT_MILLIS);
        settings.put(StreamsConfig.mainConsumerPrefix(ConsumerConfig.HEARTBEAT_INTERVAL_MS_CONFIG), 1000);

        // A commit waits out an outage. After one that times out, Streams wipes and revives the task, and can then
        // restore only the end of its changelog.
        settings.put(
                StreamsConfig.producerPrefix(ProducerConfig.MAX_BLOCK_MS_CONFIG),
                Duration.ofDays(365).toMillis());
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.BATCH_SIZE_CONFIG), 512 * 1024);
        settings.put(StreamsConfig.producerPrefix(ProducerConfig.COMPRESSION_TYPE_CONFIG), "lz4");
        return settings;
    }

    void start() {
        streams.start();
    }

    boolean isRunning() {
        return streams.state() == KafkaStreams.State.RUNNING;
    }

    /** False before the start, and once it has stopped for good. */
    boolean isAlive() {
        return streams.state().isRunningOrRebalancing();
    }

    /** How many of the other nodes' partitions this one keeps a copy of. */
    int standbys() {
        return isAlive()
                ? streams.metadataForLocalThreads().stream()
                        .mapToInt(thread -> thread.standbyTasks().size())
                        .sum()
                : 0;
    }

    /** The address of the partition's owner, if that is known and is another node. */
    Optional<String> otherOwner(int partition) {
        TopicPartition wanted = new TopicPartition(topics.commands(), partition);
        return otherNodes(node -> node.topicPartitions().contains(wanted)).stream()
                .findFirst();
    }

    List<String> otherNodes(Predicate<StreamsMetadata> wanted) {
        if (!isAlive()) {
            return List.of();
        }
        HostInfo self = HostInfo.buildFromEndpoint(engine.host.address());
        return streams.metadataForAllStreamsClients().stream()
                .filter(node -> wanted.test(node) && !node.hostInfo().equals(self))
                .map(node -> new Endpoint(node.host(), node.port()).toString())
                .toList();
    }

    /** A new thread gets past a broker's trouble, but would meet damage again. */
    private synchronized StreamThreadExceptionResponse onFailure(Throwable failure) {
        LOG.error("The topology of {} failed", topics.service(), failure);
        Throwable cause = failure;
        while (!(cause instanceof Fault) && cause.getCause() != null) {
            cause = cause.getCause();
        }
        // An outage of Kafka or a full disk is waited out, however long it lasts.
        if (!(cause instanceof RetriableException) && engine.disk.objection().isEmpty()) {
            Instant now = engine.clock().instant();
            failures = now.isAfter(lastFailure.plus(FAILURES_FORGOTTEN_AFTER)) ? 1 : failures + 1;
            lastFailure = now;
        }
        if (!(cause instanceof Fault) && failures < MAX_FAILURES_IN_A_ROW) {
            return StreamThreadExceptionResponse.REPLACE_THREAD;
        }
        engine.host
                .onFault()
                .accept(
                        cause instanceof Fault fault
                                ? fault
                                : new Fault(topics.service() + " keeps failing: " + cause, failure));
        return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
    }

    /** Leaving the group hands the partitions over at once. A lone node stays in it, which spares its restart a rebalance. */
    @Override
    public void close() {
        streams.close(CloseOptions.timeout(Duration.ofSeconds(20))
                .withGroupMembershipOperation(
                        otherNodes(any -> true).isEmpty()
                                ? CloseOptions.GroupMembershipOperation.REMAIN_IN_GROUP
                                : CloseOptions.GroupMembershipOperation.LEAVE_GROUP));
    }
}
