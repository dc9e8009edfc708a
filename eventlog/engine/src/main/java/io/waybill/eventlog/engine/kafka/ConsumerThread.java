package io.waybill.eventlog.engine.kafka;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Polls a Kafka consumer on a thread of its own, passes the records to a handler, and retries after a failure. */
public final class ConsumerThread implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ConsumerThread.class);
    private static final int BATCH_RECORDS = 500;
    private static final int BATCH_BYTES = 1 << 20;

    /** An empty header takes this much memory. */
    private static final int HEADER_BYTES = 100;

    private final KafkaConsumer<byte[], byte[]> consumer;
    private final boolean batches;
    private final ExecutorService thread;
    private volatile boolean closing;

    /** The handler gets the same records again if it throws. */
    public ConsumerThread(
            String name, KafkaConsumer<byte[], byte[]> consumer, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        this(name, consumer, false, handler);
    }

    /**
     * Polls a topic that anyone may write. A poll decompresses all that it returns, and a small batch can grow to
     * gigabytes. So the consumer must have {@code max.poll.records=1}, and the handler gets the records of many polls,
     * up to a bounded size.
     */
    public static ConsumerThread batching(
            String name, KafkaConsumer<byte[], byte[]> consumer, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        return new ConsumerThread(name, consumer, true, handler);
    }

    private ConsumerThread(
            String name,
            KafkaConsumer<byte[], byte[]> consumer,
            boolean batches,
            Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        this.batches = batches;
        this.consumer = consumer;
        thread = Executors.newSingleThreadExecutor(Threads.named(name));
        thread.execute(() -> run(name, handler));
    }

    private void run(String name, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        try {
            while (!closing) {
                pollOnce(name, handler);
            }
        } catch (RejectedExecutionException interrupted) {
            LOG.debug("{} was stopped in a pause", name);
        } finally {
            Thread.interrupted();
            consumer.close(CloseOptions.timeout(Duration.ZERO));
        }
    }

    private void pollOnce(String name, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        Map<TopicPartition, List<ConsumerRecord<byte[], byte[]>>> records = new HashMap<>();
        Map<TopicPartition, OffsetAndMetadata> nextOffsets = new HashMap<>();
        try {
            long bytes = 0;
            for (int polls = 0; polls < (batches ? BATCH_RECORDS : 1) && bytes < BATCH_BYTES; polls++) {
                ConsumerRecords<byte[], byte[]> polled = consumer.poll(Duration.ofSeconds(polls == 0 ? 30 : 0));
                nextOffsets.putAll(polled.nextOffsets());
                if (polled.isEmpty()) {
                    break;
                }
                for (ConsumerRecord<byte[], byte[]> record : polled) {
                    records.computeIfAbsent(
                                    new TopicPartition(record.topic(), record.partition()), any -> new ArrayList<>())
                            .add(record);
                    bytes += sizeOf(record);
                }
            }
            if (!records.isEmpty()) {
                handler.accept(new ConsumerRecords<>(records, nextOffsets));
            }
        } catch (RuntimeException e) {
            if (!closing) {
                LOG.warn("{} failed and will try again", name, e);
                // A partition may have gone to another node between two polls.
                records.keySet().retainAll(consumer.assignment());
                records.forEach((partition, some) ->
                        consumer.seek(partition, some.get(0).offset()));
                Futures.await(Futures.delay(Duration.ofSeconds(1)));
            }
        }
    }

    private static long sizeOf(ConsumerRecord<byte[], byte[]> record) {
        long bytes = (long) record.serializedKeySize() + record.serializedValueSize();
        for (Header header : record.headers()) {
            bytes += HEADER_BYTES + header.key().length() + (header.value() == null ? 0 : header.value().length);
        }
        return bytes;
    }

    @Override
    public void close() {
        closing = true;
        consumer.wakeup();
        Threads.stop(thread);
    }
}
