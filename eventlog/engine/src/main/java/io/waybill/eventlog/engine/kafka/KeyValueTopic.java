package io.waybill.eventlog.engine.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.base.Futures;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/** Keeps key-value entries in a small topic of one partition. Every node reads them in the same order, so all agree on it. */
public final class KeyValueTopic implements AutoCloseable {
    private final KafkaLog log;
    private final String topic;
    private final BiConsumer<String, String> applier;
    private final KafkaConsumer<byte[], byte[]> reader;
    private long position;

    /** The applier gets each entry's key and value once, in order, starting before this constructor returns. */
    public KeyValueTopic(KafkaLog log, String topic, BiConsumer<String, String> applier) {
        this.log = log;
        this.topic = topic;
        this.applier = applier;
        reader = log.newReader(new TopicPartition(topic, 0));
        catchUp();
    }

    /** Returns once the entries are durable and have been applied, after all that came before them. */
    public void append(Map<String, String> entries) {
        List<Long> written = Futures.await(Futures.all(entries.entrySet().stream()
                .map(entry -> log.append(new ProducerRecord<>(
                        topic,
                        0,
                        entry.getKey().getBytes(UTF_8),
                        entry.getValue().getBytes(UTF_8))))
                .toList()));
        long end = written.stream().mapToLong(offset -> offset + 1).max().orElse(0);
        synchronized (this) {
            position = log.readUpTo(reader, position, end, this::apply);
        }
    }

    /** Appends entries that replace all earlier ones, and deletes those. Starts again if the entries change meanwhile. */
    public synchronized void rewrite(Supplier<Map<String, String>> all) {
        long start;
        Map<String, String> written;
        do {
            confirm();
            start = position;
            written = all.get();
            append(written);
        } while (!written.equals(all.get()));
        log.deleteBefore(new TopicPartition(topic, 0), start);
    }

    /** Reads to the end of the topic. Just after a change of leader, this may miss the latest entries. */
    public synchronized void catchUp() {
        position = log.readToEnd(reader, position, this::apply);
    }

    /** Reads every acknowledged entry, which may take a write. Call this before concluding that an entry does not exist. */
    public synchronized void confirm() {
        position = log.readAll(reader, position, this::apply);
    }

    private void apply(ConsumerRecord<byte[], byte[]> entry) {
        if (entry.key() == null || entry.value() == null) {
            KafkaLog.noteStray(entry);
        } else {
            applier.accept(new String(entry.key(), UTF_8), new String(entry.value(), UTF_8));
        }
        position = entry.offset() + 1;
    }

    @Override
    public synchronized void close() {
        reader.close();
    }
}
