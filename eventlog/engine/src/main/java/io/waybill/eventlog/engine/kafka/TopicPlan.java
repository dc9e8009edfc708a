package io.waybill.eventlog.engine.kafka;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceTopics;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/** Describes a topic to create, except for the settings that depend on the cluster's size. */
public record TopicPlan(String name, int partitions, Map<String, String> settings) {
    private static final Duration METADATA_LAG = Duration.ofSeconds(3);

    /** Plans a topic whose records stay until a node deletes them. */
    public static TopicPlan kept(String name, int partitions) {
        return new TopicPlan(
                name,
                partitions,
                Map.of(
                        TopicConfig.CLEANUP_POLICY_CONFIG,
                        TopicConfig.CLEANUP_POLICY_DELETE,
                        TopicConfig.RETENTION_MS_CONFIG,
                        "-1",
                        TopicConfig.RETENTION_BYTES_CONFIG,
                        "-1",
                        TopicConfig.SEGMENT_BYTES_CONFIG,
                        String.valueOf(64 << 20),
                        // A node's clock may be ahead of a broker's by any amount.
                        TopicConfig.MESSAGE_TIMESTAMP_AFTER_MAX_MS_CONFIG,
                        String.valueOf(Long.MAX_VALUE)));
    }

    public static List<TopicPlan> shared() {
        return List.of(
                // Kafka lets a prune delete the start of a topic only if its policy includes that.
                kept(SharedTopics.CHUNKS, 1).with(TopicConfig.CLEANUP_POLICY_CONFIG, "compact,delete"),
                // Every record has a key of its own, so compaction removes only barriers and what a prune has dropped.
                kept(SharedTopics.HORIZONS, 1)
                        .with(TopicConfig.CLEANUP_POLICY_CONFIG, TopicConfig.CLEANUP_POLICY_COMPACT)
                        .with(TopicConfig.SEGMENT_BYTES_CONFIG, 1 << 20),
                // Prunes trim the pins. Kafka's retention goes by the clock, and a corrected clock would end a pin
                // early.
                kept(SharedTopics.PINS, 1),
                kept(SharedTopics.REJECTED, 1),
                kept(SharedTopics.ANSWERS, 1)
                        .with(
                                TopicConfig.RETENTION_MS_CONFIG,
                                Duration.ofHours(1).toMillis()));
    }

    public static List<TopicPlan> ofService(ServiceTopics topics, int partitions, int maxInboxBytes) {
        return List.of(
                kept(topics.commands(), partitions),
                kept(topics.events(), partitions),
                changelog(topics.changelog(), partitions),
                kept(topics.inbox(), partitions).with(TopicConfig.MAX_MESSAGE_BYTES_CONFIG, maxInboxBytes));
    }

    private TopicPlan with(String setting, Object value) {
        Map<String, String> more = new HashMap<>(settings);
        more.put(setting, value.toString());
        return new TopicPlan(name, partitions, more);
    }

    /** A node that has missed a deletion which the log no longer has restores its state from the start. */
    private static TopicPlan changelog(String name, int partitions) {
        return kept(name, partitions)
                .with(TopicConfig.CLEANUP_POLICY_CONFIG, TopicConfig.CLEANUP_POLICY_COMPACT)
                .with(TopicConfig.DELETE_RETENTION_MS_CONFIG, Duration.ofDays(7).toMillis());
    }

    /** Lists the cluster's topics. A broker hears of a new topic late, so this retries while an expected one is absent. */
    public static Set<String> existing(KafkaLog log, Collection<String> expected) {
        long deadline = System.nanoTime() + METADATA_LAG.toNanos();
        while (true) {
            Set<String> existing = Futures.await(log.admin().listTopics().names());
            if (existing.containsAll(expected) || System.nanoTime() - deadline > 0) {
                return existing;
            }
            Futures.await(Futures.delay(Duration.ofMillis(100)));
        }
    }

    /**
     * A producer that is early can have its first batch refused and its second taken. The broker then refuses the first
     * for good, as out of order, and the write times out. So nothing is written until each new partition has answered.
     */
    private static void awaitLeaders(KafkaLog log, List<TopicPlan> created) {
        log.offsets(
                created.stream()
                        .flatMap(plan -> IntStream.range(0, plan.partitions)
                                .mapToObj(partition -> new TopicPartition(plan.name, partition)))
                        .toList(),
                OffsetSpec.latest(),
                IsolationLevel.READ_UNCOMMITTED);
    }

    /** Creates the topics that do not exist, refuses any whose settings are unsafe, and describes all. */
    public static Map<String, TopicDescription> create(KafkaLog log, List<TopicPlan> plans) {
        Set<String> existing = existing(log, List.of());
        int replicas = TopicDurability.replicasOn(log.admin());
        List<TopicPlan> absent =
                plans.stream().filter(plan -> !existing.contains(plan.name)).toList();
        TopicCreation.create(
                log.admin(),
                absent.stream()
                        .map(plan -> TopicDurability.newTopic(plan, replicas))
                        .toList());
        List<String> names = plans.stream().map(TopicPlan::name).toList();
        long deadline = System.nanoTime() + KafkaLog.TIMEOUT.toNanos();
        while (true) {
            try {
                Map<String, TopicDescription> topics =
                        Futures.await(log.admin().describeTopics(names).allTopicNames());
                TopicDurability.check(log.admin(), plans, topics);
                topics.values().forEach(log::noteReplicas);
                awaitLeaders(log, absent);
                return topics;
            } catch (UnknownTopicOrPartitionException notYetKnown) {
                if (System.nanoTime() > deadline) {
                    throw notYetKnown;
                }
                Futures.await(Futures.delay(Duration.ofMillis(10)));
            }
        }
    }
}
