package io.waybill.eventlog.runtime;

import io.waybill.eventlog.Futures;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/** How a topic is created. Replication is the cluster's default. */
public record TopicPlan(String name, int partitions, Map<String, String> settings) {
    /** Nothing leaves it unless a node trims it. */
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
                        // Log time never runs backwards, so it is ahead of a broker whose clock was turned back.
                        TopicConfig.MESSAGE_TIMESTAMP_AFTER_MAX_MS_CONFIG,
                        String.valueOf(Long.MAX_VALUE)));
    }

    static TopicPlan compacted(String name, int partitions) {
        return kept(name, partitions).with(TopicConfig.CLEANUP_POLICY_CONFIG, TopicConfig.CLEANUP_POLICY_COMPACT);
    }

    TopicPlan with(String setting, Object value) {
        Map<String, String> more = new HashMap<>(settings);
        more.put(setting, value.toString());
        return new TopicPlan(name, partitions, more);
    }

    /** Creates those that do not exist, and describes all once each partition has a leader. */
    static Map<String, TopicDescription> create(Log log, List<TopicPlan> plans) {
        Set<String> existing = Futures.await(log.admin().listTopics().names());
        List<NewTopic> absent = plans.stream()
                .filter(plan -> !existing.contains(plan.name))
                .map(plan ->
                        new NewTopic(plan.name, Optional.of(plan.partitions), Optional.empty()).configs(plan.settings))
                .toList();
        for (KafkaFuture<Void> created :
                log.admin().createTopics(absent).values().values()) {
            try {
                Futures.await(created);
            } catch (TopicExistsException e) {
                // Another node was quicker.
            }
        }
        List<String> names = plans.stream().map(TopicPlan::name).toList();
        long deadline = System.nanoTime() + Log.PATIENCE.toNanos();
        while (true) {
            try {
                return Futures.await(log.admin().describeTopics(names).allTopicNames());
            } catch (UnknownTopicOrPartitionException notYetKnown) {
                if (System.nanoTime() > deadline) {
                    throw notYetKnown;
                }
                Futures.await(Futures.delay(Duration.ofMillis(10)));
            }
        }
    }
}
