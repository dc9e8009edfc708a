package io.waybill.eventlog.engine.kafka;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.DescribeClusterOptions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.UnsupportedVersionException;

/** Chooses the topic settings under which an acknowledged write cannot be lost, and checks existing topics for them. */
public final class TopicDurability {
    private static final Problem UNSAFE_TOPICS = new Problem("UnsafeTopics", RefusalKind.CONFLICT);
    private static final int REPLICAS = 3;
    private static final int IN_SYNC = 2;
    private static final long UNLIMITED = -1;

    /** Formats 1 and 2 give the topic of pins this retention. */
    private static final String OLD_PIN_RETENTION =
            String.valueOf(Duration.ofDays(7).toMillis());

    private TopicDurability() {}

    /** Brokers that are down count too, or a topic made during an outage would stay short of replicas. */
    static int replicasOn(Admin admin) {
        DescribeClusterOptions all = new DescribeClusterOptions().includeFencedBrokers(true);
        try {
            return Math.min(
                    REPLICAS, Futures.await(admin.describeCluster(all).nodes()).size());
        } catch (UnsupportedVersionException beforeKafka4) {
            return Math.min(
                    REPLICAS, Futures.await(admin.describeCluster().nodes()).size());
        }
    }

    static NewTopic newTopic(TopicPlan plan, int replicas) {
        Map<String, String> settings = new HashMap<>(plan.settings());
        settings.putAll(neededWith(replicas));
        return new NewTopic(plan.name(), plan.partitions(), (short) replicas).configs(settings);
    }

    /** Refuses the topics on which acknowledged data could be lost, and names each setting. */
    static void check(Admin admin, List<TopicPlan> plans, Map<String, TopicDescription> topics) {
        Map<ConfigResource, Config> configs = Futures.await(admin.describeConfigs(
                        plans.stream().map(plan -> resourceOf(plan.name())).toList())
                .all());
        List<String> hazards = new ArrayList<>();
        for (TopicPlan plan : plans) {
            int replicas = replicasOf(requireNonNull(topics.get(plan.name())));
            Map<String, String> wanted = new TreeMap<>(plan.settings());
            wanted.putAll(neededWith(replicas));
            Config actual = requireNonNull(configs.get(resourceOf(plan.name())));
            if (plan.name().equals(SharedTopics.PINS)
                    && valueIn(actual, TopicConfig.RETENTION_MS_CONFIG).equals(Optional.of(OLD_PIN_RETENTION))) {
                set(
                        admin,
                        plan.name(),
                        TopicConfig.RETENTION_MS_CONFIG,
                        requireNonNull(wanted.remove(TopicConfig.RETENTION_MS_CONFIG)));
            }
            if (plan.name().equals(SharedTopics.CHUNKS) && isUncompacted(actual)) {
                wanted.remove(TopicConfig.CLEANUP_POLICY_CONFIG);
            }
            wanted.forEach((name, value) -> valueIn(actual, name)
                    .filter(found -> !isSafe(name, found, value))
                    .ifPresent(found ->
                            hazards.add("%s has %s=%s and needs %s".formatted(plan.name(), name, found, value))));
        }
        refuseAny(hazards);
    }

    /**
     * Turns compaction of chunks off on a lone broker, whose disk may be nearly full. Compaction rewrites each segment
     * whatever room is left, and delays a prune's deletions. There it finds no barriers and hardly a duplicate. Format
     * 2 refuses this setting.
     */
    public static void stopCompactingChunks(Admin admin) {
        try {
            if (!isUncompacted(configOf(admin, SharedTopics.CHUNKS))) {
                set(admin, SharedTopics.CHUNKS, TopicConfig.CLEANUP_POLICY_CONFIG, TopicConfig.CLEANUP_POLICY_DELETE);
            }
        } catch (ApiException refused) {
            // An outside broker may forbid the change. Its disk is then its operator's concern.
        }
    }

    private static boolean isUncompacted(Config topic) {
        return valueIn(topic, TopicConfig.CLEANUP_POLICY_CONFIG).equals(Optional.of(TopicConfig.CLEANUP_POLICY_DELETE));
    }

    private static void refuseAny(List<String> hazards) {
        if (!hazards.isEmpty()) {
            throw UNSAFE_TOPICS.exception(
                    "acknowledged data could be lost: %s; change that with Kafka's tools, such as kafka-configs.sh",
                    String.join(", ", hazards));
        }
    }

    /**
     * Checks Kafka's own topics of offsets and transactions, since the loss of either has commands decided twice or
     * events dropped. On a lone broker, makes them flush every write, and returns a warning if that is not allowed.
     */
    public static List<Warning> checkInternalTopics(Admin admin, boolean replicated) {
        List<Warning> warnings = new ArrayList<>();
        List<String> hazards = new ArrayList<>();
        for (String topic : List.of("__consumer_offsets", "__transaction_state")) {
            try {
                Config actual = configOf(admin, topic);
                if (replicated) {
                    hazardOf(admin, topic, actual).ifPresent(hazards::add);
                } else if (!valueIn(actual, TopicConfig.FLUSH_MESSAGES_INTERVAL_CONFIG)
                        .equals(Optional.of("1"))) {
                    set(admin, topic, TopicConfig.FLUSH_MESSAGES_INTERVAL_CONFIG, "1");
                }
            } catch (KafkaException e) {
                // A hosted cluster hides these topics, and has three replicas of them.
                if (!replicated) {
                    warnings.add(
                            new Warning(
                                    "kafka",
                                    UNSAFE_TOPICS.name(),
                                    "%s has one replica, and the node cannot make sure that it is flushed: %s"
                                            .formatted(topic, e.getMessage()),
                                    "set flush.messages=1 on it with kafka-configs.sh, and let the node describe its settings"));
                }
            }
        }
        refuseAny(hazards);
        return warnings;
    }

    /** With two replicas and one required, a write is acknowledged by one broker whenever the other lags. */
    private static Optional<String> hazardOf(Admin admin, String topic, Config actual) {
        int replicas = replicasOf(requireNonNull(
                Futures.await(admin.describeTopics(List.of(topic)).allTopicNames())
                        .get(topic)));
        if (replicas == 1) {
            return Optional.of(topic + " has one replica and needs two or more");
        }
        return valueIn(actual, TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG)
                .filter(required -> replicas == IN_SYNC && Integer.parseInt(required) < IN_SYNC)
                .map(required ->
                        "%s has two replicas with min.insync.replicas=%s and needs 2".formatted(topic, required));
    }

    private static int replicasOf(TopicDescription topic) {
        return topic.partitions().stream()
                .mapToInt(partition -> partition.replicas().size())
                .min()
                .orElseThrow();
    }

    private static Config configOf(Admin admin, String topic) {
        ConfigResource resource = resourceOf(topic);
        return requireNonNull(
                Futures.await(admin.describeConfigs(List.of(resource)).all()).get(resource));
    }

    /** Returns empty for a setting that the cluster does not show. */
    private static Optional<String> valueIn(Config config, String name) {
        return Optional.ofNullable(config.get(name)).map(ConfigEntry::value);
    }

    private static void set(Admin admin, String topic, String name, String value) {
        AlterConfigOp change = new AlterConfigOp(new ConfigEntry(name, value), AlterConfigOp.OpType.SET);
        Futures.await(admin.incrementalAlterConfigs(Map.of(resourceOf(topic), List.of(change)))
                .all());
    }

    /** With no replica to rely on, only a flush makes a write durable. */
    private static Map<String, String> neededWith(int replicas) {
        return replicas == 1
                ? Map.of(TopicConfig.FLUSH_MESSAGES_INTERVAL_CONFIG, "1")
                : Map.of(
                        TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG,
                        String.valueOf(IN_SYNC),
                        TopicConfig.UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG,
                        "false");
    }

    private static boolean isSafe(String setting, String found, String wanted) {
        return switch (setting) {
            case TopicConfig.CLEANUP_POLICY_CONFIG -> policiesOf(found).equals(policiesOf(wanted));
            case TopicConfig.RETENTION_MS_CONFIG, TopicConfig.RETENTION_BYTES_CONFIG ->
                limitOf(found) >= limitOf(wanted);
            case TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG, TopicConfig.DELETE_RETENTION_MS_CONFIG ->
                Long.parseLong(found) >= Long.parseLong(wanted);
            case TopicConfig.FLUSH_MESSAGES_INTERVAL_CONFIG, TopicConfig.UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG ->
                found.equalsIgnoreCase(wanted);
            default -> true;
        };
    }

    private static Set<String> policiesOf(String list) {
        return Stream.of(list.split(",", -1)).map(String::strip).collect(Collectors.toSet());
    }

    private static long limitOf(String value) {
        return Long.parseLong(value) <= UNLIMITED ? Long.MAX_VALUE : Long.parseLong(value);
    }

    private static ConfigResource resourceOf(String topic) {
        return new ConfigResource(ConfigResource.Type.TOPIC, topic);
    }
}
