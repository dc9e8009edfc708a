package io.waybill.ops.system.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.GuardedKafka;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.SampleSite;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The ACLs of docs/access.md are enough for a node, and keep a producer to its inbox. */
@Tag("interop")
class KafkaAclTest {
    private static final List<AclBinding> DOCUMENTED = List.of(
            allow("waybill", AclOperation.ALL, ResourceType.TOPIC, "waybill."),
            allow("waybill", AclOperation.ALL, ResourceType.GROUP, "waybill."),
            allow("waybill", AclOperation.ALL, ResourceType.TRANSACTIONAL_ID, "waybill."),
            allow("waybill", AclOperation.DESCRIBE, ResourceType.CLUSTER, "kafka-cluster"),
            allow("waybill", AclOperation.DESCRIBE_CONFIGS, ResourceType.CLUSTER, "kafka-cluster"),
            allow("shop", AclOperation.WRITE, ResourceType.TOPIC, "waybill.spool.inbox"));

    @Test
    void aNodeServesAndAProducerReachesOnlyItsInbox() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                BrokerCluster brokers = GuardedKafka.broker(
                        playground.folder(),
                        Map.of(
                                "authorizer.class.name",
                                "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                                "super.users",
                                "User:ANONYMOUS"))) {
            Path work = playground.folder();
            try (Admin admin =
                    Admin.create(Map.of("bootstrap.servers", brokers.start().servers()))) {
                Futures.await(admin.createAcls(DOCUMENTED).all());
            }
            String kafka = brokers.servers(GuardedKafka.DOOR);
            Path credentials = GuardedKafka.settings(work, "waybill", "right");
            Cli cli = new Cli(playground
                    .node("node", "--kafka", kafka, "--kafka-config", credentials.toString())
                    .start());

            cli.json("spool put orders --file %s", Files.write(work.resolve("body"), Inbox.noise(200_000)));
            assertThat(cli.one("backup %s --kafka-config %s", work.resolve("backup"), credentials)
                            .number("chunks"))
                    .isPositive();
            assertThat(cli.one("prune --before now --kafka-config %s", credentials)
                            .number("events"))
                    .isPositive();
            assertThat(cli.one("spool replay orders").bytes("body")).isEqualTo(Inbox.noise(200_000));
            assertThat(cli.json("audit verify")).hasSize(SampleSite.SERVICES.size());

            Map<String, Object> shop = new HashMap<>(GuardedKafka.client(work, "shop", "right"));
            shop.put("bootstrap.servers", kafka);
            try (Producer<byte[], byte[]> producer =
                    new KafkaProducer<>(shop, new ByteArraySerializer(), new ByteArraySerializer())) {
                assertThat(Futures.await(producer.send(new ProducerRecord<>("waybill.spool.inbox", new byte[1])))
                                .hasOffset())
                        .isTrue();
                for (String topic : List.of(
                        "spool.commands", "spool.events", "spool-state-changelog", "pkg.inbox", "chunks", "answers")) {
                    assertThatThrownBy(() ->
                                    Futures.await(producer.send(new ProducerRecord<>("waybill." + topic, new byte[1]))))
                            .isInstanceOf(TopicAuthorizationException.class);
                }
            }
        }
    }

    private static AclBinding allow(String user, AclOperation operation, ResourceType type, String name) {
        return new AclBinding(
                new ResourcePattern(type, name, name.endsWith(".") ? PatternType.PREFIXED : PatternType.LITERAL),
                new AccessControlEntry("User:" + user, "*", operation, AclPermissionType.ALLOW));
    }
}
