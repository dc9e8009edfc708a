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

/** A consumer with a thread of its own, which carries on after a failure. */
public final class Poller implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Poller.class);
    private static final int GATHERED_RECORDS = 500;
    private static final int GATHERED_BYTES = 1 << 20;

    /** What an empty header takes in memory. */
    private static final int HEADER_BYTES = 100;

    private final KafkaConsumer<byte[], byte[]> consumer;
    private final boolean gathers;
    private final ExecutorService thread;
    private volatile boolean closing;

    /** The handler gets the same records again if it throws. */
    public Poller(
            String name, KafkaConsumer<byte[], byte[]> consumer, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        this(name, consumer, false, handler);
    }

    /**
     * For records from anyone. A poll unpacks all that it returns, and a small batch can unpack to gigabytes. So the consumer
     * must have {@code max.poll.records=1}, and the handler gets as many polls together as have a bounded size.
     */
    public static Poller gathering(
            String name, KafkaConsumer<byte[], byte[]> consumer, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        return new Poller(name, consumer, true, handler);
    }

    private Poller(
            String name,
            KafkaConsumer<byte[], byte[]> consumer,
            boolean gathers,
            Consumer<ConsumerRecords<byte[], byte[]>> handler) {
        this.gathers = gathers;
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
            for (int polls = 0; polls < (gathers ? GATHERED_RECORDS : 1) && bytes < GATHERED_BYTES; polls++) {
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
