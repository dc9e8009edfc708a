package io.waybill.eventlog.runtime;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** A node's connection to its site's Kafka cluster. */
public final class Log implements AutoCloseable {
    /** How long a call to Kafka may take before its outcome counts as unknown. */
    static final Duration PATIENCE = Duration.ofSeconds(15);

    private final Map<String, Object> connection;
    private final Admin admin;
    private final Producer<byte[], byte[]> producer;

    /** Takes the bootstrap servers, and any other settings for every Kafka client. */
    public Log(Map<String, String> connection) {
        Map<String, Object> common =
                new HashMap<>(Map.of("enable.metrics.push", "false", "metric.reporters", "", "retry.backoff.ms", "20"));
        // A client looks for a new leader only once it has given up on a broker that hangs.
        common.put("request.timeout.ms", millis(PATIENCE.dividedBy(2)));
        common.put("socket.connection.setup.timeout.ms", millis(PATIENCE.dividedBy(3)));
        common.putAll(connection);
        this.connection = Map.copyOf(common);
        admin = Admin.create(settings(Map.of(
                "default.api.timeout.ms", millis(PATIENCE), "request.timeout.ms", millis(PATIENCE.dividedBy(2)))));
        producer = newProducer(PATIENCE);
    }

    Admin admin() {
        return admin;
    }

    /** Completes when the record is durable. It blocks while the topic is unknown or Kafka is behind. */
    CompletableFuture<RecordMetadata> append(ProducerRecord<byte[], byte[]> record) {
        return send(producer, record);
    }

    static CompletableFuture<RecordMetadata> send(
            Producer<byte[], byte[]> producer, ProducerRecord<byte[], byte[]> record) {
        CompletableFuture<RecordMetadata> durable = new CompletableFuture<>();
        producer.send(record, (metadata, failure) -> {
            if (failure == null) {
                durable.complete(metadata);
            } else {
                durable.completeExceptionally(failure);
            }
        });
        return durable;
    }

    CompletableFuture<Long> offset(TopicPartition partition, OffsetSpec which) {
        return admin.listOffsets(Map.of(partition, which))
                .partitionResult(partition)
                .toCompletionStage()
                .toCompletableFuture()
                .thenApply(info -> info.offset());
    }

    Producer<byte[], byte[]> newProducer(Duration maxBlock) {
        Map<String, Object> own = Map.of(
                ProducerConfig.ACKS_CONFIG,
                "all",
                ProducerConfig.ENABLE_IDEMPOTENCE_CONFIG,
                true,
                ProducerConfig.LINGER_MS_CONFIG,
                0,
                ProducerConfig.BATCH_SIZE_CONFIG,
                512 * 1024,
                ProducerConfig.MAX_BLOCK_MS_CONFIG,
                millis(maxBlock),
                ProducerConfig.REQUEST_TIMEOUT_MS_CONFIG,
                millis(PATIENCE.dividedBy(2)),
                ProducerConfig.DELIVERY_TIMEOUT_MS_CONFIG,
                millis(PATIENCE),
                ProducerConfig.METADATA_MAX_IDLE_CONFIG,
                Duration.ofDays(36_500).toMillis());
        return new KafkaProducer<>(settings(own), new ByteArraySerializer(), new ByteArraySerializer());
    }

    /** A consumer of committed records, which creates no topic and commits nothing by itself. */
    KafkaConsumer<byte[], byte[]> newConsumer(Map<String, Object> more) {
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
                millis(PATIENCE)));
        own.putAll(more);
        return new KafkaConsumer<>(settings(own), new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }

    /** A consumer that seeks. Its fetches do not wait, because a waiting fetch holds up the next call. */
    KafkaConsumer<byte[], byte[]> newReader(TopicPartition partition) {
        KafkaConsumer<byte[], byte[]> reader = newConsumer(Map.of(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 0));
        reader.assign(List.of(partition));
        return reader;
    }

    /** Hands over a reader's records from an offset up to the partition's present end, and returns where it stopped. */
    static long readToEnd(
            KafkaConsumer<byte[], byte[]> reader, long from, Consumer<ConsumerRecord<byte[], byte[]>> each) {
        TopicPartition partition = reader.assignment().iterator().next();
        long end = requireNonNull(reader.endOffsets(List.of(partition)).get(partition));
        reader.seek(partition, from);
        while (reader.position(partition) < end) {
            poll(reader).forEach(each);
        }
        return reader.position(partition);
    }

    /** Polls a reader that is known to be behind. */
    static ConsumerRecords<byte[], byte[]> poll(KafkaConsumer<byte[], byte[]> reader) {
        ConsumerRecords<byte[], byte[]> records = reader.poll(PATIENCE);
        if (records.isEmpty() && records.nextOffsets().isEmpty()) {
            throw new KafkaException(
                    "Kafka sent nothing from " + reader.assignment() + " for " + PATIENCE.toSeconds() + " s");
        }
        return records;
    }

    /** The connection's settings, overridden by those that a guarantee depends on. */
    Map<String, Object> settings(Map<String, Object> own) {
        Map<String, Object> all = new HashMap<>(connection);
        all.putAll(own);
        return all;
    }

    private static int millis(Duration duration) {
        return Math.toIntExact(duration.toMillis());
    }

    @Override
    public void close() {
        producer.close(Duration.ofSeconds(2));
        admin.close(Duration.ZERO);
    }
}
