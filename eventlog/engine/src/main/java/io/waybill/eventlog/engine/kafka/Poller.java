package io.waybill.eventlog.engine.kafka;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A consumer with a thread of its own, which carries on after a failure. */
public final class Poller implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Poller.class);

    private final KafkaConsumer<byte[], byte[]> consumer;
    private final ExecutorService thread;
    private volatile boolean closing;

    /** The handler gets the same records again if it throws. */
    public Poller(
            String name, KafkaConsumer<byte[], byte[]> consumer, Consumer<ConsumerRecords<byte[], byte[]>> handler) {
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
        ConsumerRecords<byte[], byte[]> records = ConsumerRecords.empty();
        try {
            records = consumer.poll(Duration.ofSeconds(30));
            if (!records.isEmpty()) {
                handler.accept(records);
            }
        } catch (RuntimeException e) {
            if (!closing) {
                LOG.warn("{} failed and will try again", name, e);
                for (TopicPartition partition : records.partitions()) {
                    consumer.seek(partition, records.records(partition).get(0).offset());
                }
                Futures.await(Futures.delay(Duration.ofSeconds(1)));
            }
        }
    }

    @Override
    public void close() {
        closing = true;
        consumer.wakeup();
        Threads.stop(thread);
    }
}
