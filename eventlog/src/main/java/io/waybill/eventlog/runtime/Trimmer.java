package io.waybill.eventlog.runtime;

import io.waybill.eventlog.Futures;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Deletes a topic's records once its consumer group has committed them, and never before. */
final class Trimmer {
    private static final Logger LOG = LoggerFactory.getLogger(Trimmer.class);
    private static final long PERIOD_SECONDS = 3;

    private final Engine engine;
    private final String group;
    private final String topic;
    private final Map<TopicPartition, Long> trimmed = new ConcurrentHashMap<>();

    Trimmer(Engine engine, String group, String topic) {
        this.engine = engine;
        this.group = group;
        this.topic = topic;
    }

    void start() {
        engine.timer.scheduleWithFixedDelay(this::trim, PERIOD_SECONDS, PERIOD_SECONDS, TimeUnit.SECONDS);
    }

    private void trim() {
        Admin admin = engine.log.admin();
        admin.listConsumerGroupOffsets(group)
                .partitionsToOffsetAndMetadata()
                .toCompletionStage()
                .thenCompose(committed -> {
                    Map<TopicPartition, RecordsToDelete> due = new HashMap<>();
                    committed.forEach((partition, done) -> {
                        if (done != null
                                && partition.topic().equals(topic)
                                && done.offset() > trimmed.getOrDefault(partition, 0L)) {
                            due.put(partition, RecordsToDelete.beforeOffset(done.offset()));
                        }
                    });
                    return admin.deleteRecords(due)
                            .all()
                            .toCompletionStage()
                            .thenRun(() -> due.forEach(
                                    (partition, records) -> trimmed.put(partition, records.beforeOffset())));
                })
                .exceptionally(failure -> {
                    LOG.info(
                            "Could not trim {} this time: {}",
                            topic,
                            Futures.unwrap(failure).toString());
                    return null;
                });
    }
}
