package io.waybill.eventlog.engine.write;

import io.waybill.eventlog.engine.kafka.ConsumerThread;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;

/**
 * Waits for the first record in each inbox, and only then has its relay started. Most sites never use one, and a relay
 * costs a consumer, two threads and a place in a group.
 */
public final class InboxWatch implements AutoCloseable {
    private final KafkaConsumer<byte[], byte[]> consumer;
    private final Map<String, Runnable> unused;
    private final ConsumerThread poller;

    /** The map gives the action that starts the relay of each topic. */
    public InboxWatch(KafkaLog log, int partitions, Map<String, Runnable> relays) {
        unused = new HashMap<>(relays);
        consumer = log.newConsumer(Map.of(
                ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG,
                log.quietFetchMillis(),
                ConsumerConfig.MAX_POLL_RECORDS_CONFIG,
                1));
        consumer.assign(relays.keySet().stream()
                .flatMap(topic -> IntStream.range(0, partitions).mapToObj(number -> new TopicPartition(topic, number)))
                .toList());
        poller = new ConsumerThread(
                "inboxes", consumer, records -> records.partitions().forEach(this::open));
    }

    private void open(TopicPartition used) {
        Runnable relay = unused.get(used.topic());
        if (relay != null) {
            relay.run();
            unused.remove(used.topic());
        }
        consumer.pause(List.of(used));
    }

    @Override
    public void close() {
        poller.close();
    }
}
