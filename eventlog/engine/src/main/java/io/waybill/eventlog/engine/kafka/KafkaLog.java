package io.waybill.eventlog.engine.kafka;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.base.Futures;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.slf4j.LoggerFactory;

/** Connects a node to its site's Kafka cluster: creates clients, appends records, and reads records and offsets. */
public final class KafkaLog implements AutoCloseable {
    /** A call to Kafka may take this long before its outcome counts as unknown. */
    public static final Duration TIMEOUT = Duration.ofSeconds(15);

    /**
     * A client waits this long for one of several brokers. It looks for a new leader only after giving up on a broker
     * that hangs, and may meet that broker twice, all of which must fit in a transaction's 10 s.
     */
    private static final Duration CLUSTER_REQUEST_TIMEOUT = Duration.ofSeconds(3);

    /** A client waits longer for the only broker, since giving up early would just repeat the work of a slow one. */
    private static final Duration LONE_REQUEST_TIMEOUT = TIMEOUT.dividedBy(2);

    /** A poll does not return early when it skips deleted records, so it must be short. */
    private static final Duration SHORT_POLL = Duration.ofMillis(100);

    /** A barrier is a record with this key and no value, which is written only to learn its offset. */
    private static final byte[] BARRIER = {1};

    /** Lets the socket buffer grow as needed. With Kafka's default size, a megabyte of chunks takes a dozen system calls. */
    static final int SYSTEM_BUFFER = -1;

    private final Set<String> replicated = ConcurrentHashMap.newKeySet();
    private final Map<String, Object> connection;
    private final Duration callTimeout;
    private final Duration requestTimeout;
    private final WatchedAdmin admin;
    private final Optional<LocalBroker> local;
    private final Appender appender;

    /** Takes the bootstrap servers, and any other settings for every Kafka client. */
    public KafkaLog(Map<String, String> connection) {
        this(connection, Optional.empty());
    }

    /** With a broker in this process, writes go to it directly. */
    public KafkaLog(Map<String, String> connection, Optional<LocalBroker> local) {
        this(connection, local, TIMEOUT);
    }

    /** Takes the timeout of each call to Kafka, for work that no caller waits for and that may take longer. */
    public KafkaLog(Map<String, String> connection, Optional<LocalBroker> local, Duration callTimeout) {
        this.callTimeout = callTimeout;
        this.local = local;
        Map<String, Object> common =
                new HashMap<>(Map.of("enable.metrics.push", "false", "metric.reporters", "", "retry.backoff.ms", "20"));
        boolean several = connection.getOrDefault("bootstrap.servers", "").contains(",");
        requestTimeout = several ? CLUSTER_REQUEST_TIMEOUT : LONE_REQUEST_TIMEOUT;
        if (several) {
            // A client that was idle would otherwise learn of a new leader only by timing out on the old one.
            common.put("metadata.max.age.ms", millis(requestTimeout));
        }
        common.put("request.timeout.ms", millis(requestTimeout));
        common.put("socket.connection.setup.timeout.ms", millis(requestTimeout) * 2 / 3);
        common.put("socket.connection.setup.timeout.max.ms", millis(requestTimeout));
        // After a moment with no broker in reach, a client would forget all topics, and a group would be given no
        // partitions.
        common.put("metadata.recovery.strategy", "none");
        common.putAll(connection);
        this.connection = Map.copyOf(common);
        admin = newAdmin(callTimeout);
        appender = newAppender(callTimeout);
    }

    /** Returns how long a broker may hold a fetch that has no records. Each fetch costs an idle node processor time. */
    public int quietFetchMillis() {
        return millis(requestTimeout) * 2 / 3;
    }

    public Admin admin() {
        return admin.admin();
    }

    public boolean isCutOff() {
        return admin.isCutOff();
    }

    /** Creates an admin client whose calls fail after that long. */
    public WatchedAdmin newAdmin(Duration timeout) {
        Map<String, Object> all = settings(Map.of(
                "default.api.timeout.ms",
                millis(timeout),
                "request.timeout.ms",
                Math.min(millis(timeout) / 2, millis(requestTimeout))));
        return new WatchedAdmin(
                known -> {
                    Map<String, Object> seeded = new HashMap<>(all);
                    known.forEach(
                            broker -> seeded.merge("bootstrap.servers", broker, (given, more) -> given + "," + more));
                    return Admin.create(seeded);
                },
                requestTimeout.multipliedBy(2).dividedBy(3),
                callTimeout);
    }

    /** Appends a record that names its partition, and completes once it is durable. May block while Kafka is behind. */
    public CompletableFuture<Long> append(ProducerRecord<byte[], byte[]> record) {
        // Kafka's own clock may be one that ignores corrections.
        long time = requireNonNullElse(
                record.timestamp(), Math.max(System.currentTimeMillis(), LogTime.EARLIEST.toEpochMilli()));
        return appender.append(new ProducerRecord<>(
                record.topic(), record.partition(), time, record.key(), record.value(), record.headers()));
    }

    void noteReplicas(TopicDescription topic) {
        if (topic.partitions().stream()
                .anyMatch(partition -> partition.replicas().size() > 1)) {
            replicated.add(topic.name());
        }
    }

    /**
     * Returns whether {@link #offset} can give an end that lies before acknowledged writes. A leader that was frozen or
     * cut off goes on answering for a while after another has taken its place. It cannot get a write acknowledged, so
     * the offset of a fresh write, a barrier, is the only sure end.
     */
    public boolean needsBarrier(String topic) {
        return replicated.contains(topic);
    }

    /** Returns a group's committed offset, and blocks. If that has expired, the trimmed topic's start stands in for it. */
    public long committed(String group, TopicPartition partition) {
        OffsetAndMetadata committed = Futures.await(
                        admin().listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata())
                .get(partition);
        return committed != null ? committed.offset() : Futures.await(offset(partition, OffsetSpec.earliest()));
    }

    /** Completes with a partition's end offset, which may be stale if the topic {@link #needsBarrier}. */
    public CompletableFuture<Long> end(TopicPartition partition) {
        OptionalLong known = local.map(broker -> broker.end(partition)).orElse(OptionalLong.empty());
        return known.isPresent()
                ? CompletableFuture.completedFuture(known.getAsLong())
                : offset(partition, OffsetSpec.latest());
    }

    public CompletableFuture<Long> offset(TopicPartition partition, OffsetSpec which) {
        return offset(partition, which, callTimeout.dividedBy(requestTimeout));
    }

    /** Makes several short tries, because an admin client that is stuck on a broker is replaced meanwhile. */
    private CompletableFuture<Long> offset(TopicPartition partition, OffsetSpec which, long tries) {
        return admin().listOffsets(Map.of(partition, which), new ListOffsetsOptions().timeoutMs(millis(requestTimeout)))
                .partitionResult(partition)
                .toCompletionStage()
                .toCompletableFuture()
                .thenApply(info -> info.offset())
                .exceptionallyCompose(failure -> tries > 1 && Futures.unwrap(failure) instanceof TimeoutException
                        ? offset(partition, which, tries - 1)
                        : CompletableFuture.failedFuture(failure));
    }

    /** Creates an appender for records that name their partition. It blocks a caller for {@code maxBlock} at most. */
    public Appender newAppender(Duration maxBlock) {
        return local.isPresent() ? new LocalAppender(local.get(), maxBlock, callTimeout) : newRemoteAppender(maxBlock);
    }

    /** Creates an appender for topics that are not Waybill's. It chooses the partition for a record that names none. */
    public Appender newRemoteAppender(Duration maxBlock) {
        Map<String, Object> own = Map.of(ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG, millis(requestTimeout));
        return new RemoteAppender(settings(own), maxBlock, callTimeout);
    }

    /** Creates a consumer of committed records, which creates no topic and commits nothing by itself. */
    public KafkaConsumer<byte[], byte[]> newConsumer(Map<String, Object> more) {
        Map<String, Object> own = new HashMap<>(Map.of(
                ConsumerConfig.ISOLATION_LEVEL_CONFIG,
                "read_committed",
                ConsumerConfig.ENABLE_AUTO_COMMIT_CONFIG,
                false,
                ConsumerConfig.ALLOW_AUTO_CREATE_TOPICS_CONFIG,
                false,
                ConsumerConfig.AUTO_OFFSET_RESET_CONFIG,
                "earliest",
                ConsumerConfig.DEFAULT_API_TIMEOUT_MS_CONFIG,
                millis(callTimeout)));
        own.putAll(more);
        return new KafkaConsumer<>(settings(own), new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }

    /** Creates a consumer for seeks and short reads. Its fetches do not wait, since that would hold up the next call. */
    public KafkaConsumer<byte[], byte[]> newReader(TopicPartition partition) {
        KafkaConsumer<byte[], byte[]> reader = newConsumer(Map.of(
                ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 0, ConsumerConfig.RECEIVE_BUFFER_CONFIG, SYSTEM_BUFFER));
        reader.assign(List.of(partition));
        return reader;
    }

    /** Reads as {@link #readToEnd} does, and is certain to reach every write that was acknowledged before this call. */
    public long readAll(
            KafkaConsumer<byte[], byte[]> reader, long from, Consumer<ConsumerRecord<byte[], byte[]>> each) {
        TopicPartition partition = reader.assignment().iterator().next();
        if (!needsBarrier(partition.topic())) {
            return readToEnd(reader, from, each);
        }
        long barrier =
                Futures.await(append(new ProducerRecord<>(partition.topic(), partition.partition(), BARRIER, null)));
        return readUpTo(reader, from, barrier + 1, each);
    }

    /** Hands over a reader's records from an offset up to the partition's present end, and returns where it stopped. */
    public long readToEnd(
            KafkaConsumer<byte[], byte[]> reader, long from, Consumer<ConsumerRecord<byte[], byte[]>> each) {
        TopicPartition partition = reader.assignment().iterator().next();
        return readUpTo(
                reader,
                from,
                requireNonNull(reader.endOffsets(List.of(partition)).get(partition)),
                each);
    }

    /** Hands over records up to an offset that the partition has reached, and perhaps beyond. Deleted records are skipped. */
    public long readUpTo(
            KafkaConsumer<byte[], byte[]> reader, long from, long end, Consumer<ConsumerRecord<byte[], byte[]>> each) {
        TopicPartition partition = reader.assignment().iterator().next();
        reader.seek(partition, from);
        long position = from;
        long deadline = System.nanoTime() + callTimeout.toNanos();
        while (position < end) {
            for (ConsumerRecord<byte[], byte[]> record : reader.poll(SHORT_POLL)) {
                if (record.value() != null || !Arrays.equals(record.key(), BARRIER)) {
                    each.accept(record);
                }
            }
            if (reader.position(partition) != position) {
                position = reader.position(partition);
                deadline = System.nanoTime() + callTimeout.toNanos();
            } else if (System.nanoTime() - deadline > 0) {
                throw new KafkaException(
                        "Kafka sent nothing from " + partition + " for " + callTimeout.toSeconds() + " s");
            }
        }
        return position;
    }

    /** Logs that a record which no node has written is skipped. */
    public static void noteStray(ConsumerRecord<?, ?> record) {
        LoggerFactory.getLogger(KafkaLog.class)
                .warn(
                        "Passing over offset {} of {}-{}, which no node has written",
                        record.offset(),
                        record.topic(),
                        record.partition());
    }

    /** Looks up the offsets of many partitions, and blocks. */
    public Map<TopicPartition, Long> offsets(
            Collection<TopicPartition> partitions, OffsetSpec which, IsolationLevel isolation) {
        return Futures.await(admin().listOffsets(
                                partitions.stream()
                                        .collect(Collectors.toMap(partition -> partition, partition -> which)),
                                new ListOffsetsOptions(isolation))
                        .all())
                .entrySet()
                .stream()
                .collect(Collectors.toMap(
                        Map.Entry::getKey, found -> found.getValue().offset()));
    }

    /** Returns the least free space on any broker's disk. It counts as unlimited on a cluster that does not say. */
    public long freeBytes() {
        List<Integer> brokers = Futures.await(admin().describeCluster().nodes()).stream()
                .map(broker -> broker.id())
                .toList();
        try {
            return Futures.await(admin().describeLogDirs(brokers).allDescriptions()).values().stream()
                    .flatMap(folders -> folders.values().stream())
                    .flatMapToLong(folder -> folder.usableBytes().stream())
                    .min()
                    .orElse(Long.MAX_VALUE);
        } catch (ApiException withheld) {
            return Long.MAX_VALUE;
        }
    }

    public void deleteBefore(TopicPartition partition, long offset) {
        Futures.await(admin().deleteRecords(Map.of(partition, RecordsToDelete.beforeOffset(offset)))
                .all());
    }

    /** Returns the connection's settings, overridden by the given ones, on which a guarantee may depend. */
    public Map<String, Object> settings(Map<String, Object> own) {
        Map<String, Object> all = new HashMap<>(connection);
        all.putAll(own);
        return all;
    }

    private static int millis(Duration duration) {
        return Math.toIntExact(duration.toMillis());
    }

    @Override
    public void close() {
        appender.close();
        admin.close();
    }
}
