package io.waybill.eventlog.engine.kafka;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Futures;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.CreateTopicsOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Creates topics with as many of their settings as the cluster accepts. A hosted Kafka forbids some, and one before 3.6
 * does not know all. {@link TopicDurability} then checks the settings that the topics have got.
 */
final class TopicCreation {
    private static final Logger LOG = LoggerFactory.getLogger(TopicCreation.class);

    private TopicCreation() {}

    static void create(Admin admin, List<NewTopic> topics) {
        Map<String, KafkaFuture<Void>> outcomes = admin.createTopics(topics).values();
        Map<Map<String, String>, Map<String, String>> takenOf = new HashMap<>();
        for (NewTopic topic : topics) {
            if (!isTaken(requireNonNull(outcomes.get(topic.name())))) {
                Map<String, String> taken =
                        takenOf.computeIfAbsent(topic.configs(), all -> takenSettings(admin, topic));
                try {
                    Futures.await(
                            admin.createTopics(List.of(with(topic, taken))).all());
                } catch (TopicExistsException e) {
                    // Another node was quicker.
                }
            }
        }
    }

    private static Map<String, String> takenSettings(Admin admin, NewTopic topic) {
        Map<String, String> taken = new TreeMap<>(topic.configs());
        CreateTopicsOptions trial = new CreateTopicsOptions().validateOnly(true);
        topic.configs().forEach((name, value) -> {
            if (!isTaken(admin.createTopics(List.of(with(topic, Map.of(name, value))), trial)
                    .all())) {
                LOG.warn(
                        "The cluster refuses {}={} for {}, which gets the cluster's own value",
                        name,
                        value,
                        topic.name());
                taken.remove(name);
            }
        });
        return taken;
    }

    private static NewTopic with(NewTopic topic, Map<String, String> settings) {
        return new NewTopic(topic.name(), topic.numPartitions(), topic.replicationFactor()).configs(settings);
    }

    private static boolean isTaken(KafkaFuture<Void> outcome) {
        try {
            Futures.await(outcome);
            return true;
        } catch (TopicExistsException anotherNodeWasQuicker) {
            return true;
        } catch (InvalidConfigurationException | PolicyViolationException refused) {
            return false;
        }
    }
}
