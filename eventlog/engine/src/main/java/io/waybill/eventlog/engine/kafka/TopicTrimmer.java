package io.waybill.eventlog.engine.kafka;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Deletes a topic's records once its consumer group has committed them, and never before. */
public final class TopicTrimmer {
    private static final Logger LOG = LoggerFactory.getLogger(TopicTrimmer.class);
    private static final Duration PERIOD = Duration.ofSeconds(3);

    private final KafkaLog log;
    private final Timers timers;
    private final String group;
    private final String topic;
    private final Map<Integer, Long> consumed = new ConcurrentHashMap<>();
    private final Map<Integer, Long> trimmed = new ConcurrentHashMap<>();
    private CompletableFuture<?> latest = completedFuture(null);

    /** The first trim is always due, since an earlier process may have left records behind. */
    private volatile boolean everTrimmed;

    public TopicTrimmer(KafkaLog log, Timers timers, String group, String topic) {
        this.log = log;
        this.timers = timers;
        this.group = group;
        this.topic = topic;
    }

    public void start() {
        timers.every(PERIOD, this::trimIfDue);
    }

    /** Records this node's position. Kafka is asked only while that is ahead of the trimming, so an idle node asks nothing. */
    public void noteConsumed(int partition, long position) {
        consumed.put(partition, position);
    }

    private void trimIfDue() {
        if (latest.isDone()
                && (!everTrimmed
                        || consumed.entrySet().stream()
                                .anyMatch(reached -> isDue(reached.getKey(), reached.getValue())))) {
            latest = Futures.attempt(this::trim)
                    .thenRun(() -> everTrimmed = true)
                    .exceptionally(failure -> {
                        LOG.info(
                                "Could not trim {} this time: {}",
                                topic,
                                Futures.unwrap(failure).toString());
                        return null;
                    });
        }
    }

    private CompletableFuture<Void> trim() {
        Admin admin = log.admin();
        return admin.listConsumerGroupOffsets(group)
                .partitionsToOffsetAndMetadata()
                .toCompletionStage()
                .toCompletableFuture()
                .thenCompose(committed -> {
                    Map<TopicPartition, RecordsToDelete> due = new HashMap<>();
                    committed.forEach((partition, done) -> {
                        if (done != null
                                && partition.topic().equals(topic)
                                && isDue(partition.partition(), done.offset())) {
                            due.put(partition, RecordsToDelete.beforeOffset(done.offset()));
                        }
                    });
                    return admin.deleteRecords(due)
                            .all()
                            .toCompletionStage()
                            .thenRun(() -> due.forEach((partition, records) ->
                                    trimmed.put(partition.partition(), records.beforeOffset())));
                });
    }

    private boolean isDue(int partition, long position) {
        return position > trimmed.getOrDefault(partition, 0L);
    }
}
