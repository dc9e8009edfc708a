package io.waybill.ops.system.access;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.ops.node.kafka.KafkaLogin;
import io.waybill.ops.system.Secured;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.function.Function;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.SaslAuthenticationException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The embedded broker of a node with access control, as Kafka's own clients meet it. */
class BrokerTokensTest {
    private static Map<String, Object> login(String token) {
        return new HashMap<>(KafkaLogin.signedIn(
                Map.of(
                        "bootstrap.servers",
                        Secured.NODE.kafka(),
                        "security.protocol",
                        "SASL_SSL",
                        "ssl.truststore.type",
                        "PEM",
                        "ssl.truststore.location",
                        Secured.CA.toString()),
                token));
    }

    private static KafkaConsumer<byte[], byte[]> consumer(String token, String group) {
        Map<String, Object> settings = login(token);
        if (!group.isEmpty()) {
            settings.put("group.id", group);
        }
        return new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }

    private static boolean isAllowed(Callable<?> call) throws Exception {
        try {
            call.call();
            return true;
        } catch (AuthorizationException refused) {
            return false;
        } catch (ExecutionException e) {
            assertThat(e).hasCauseInstanceOf(AuthorizationException.class);
            return false;
        }
    }

    /** A fetch past the end is refused for that only if the topic may be read. */
    private static boolean mayRead(String token, String topic) throws Exception {
        try (KafkaConsumer<byte[], byte[]> consumer = consumer(token, "")) {
            TopicPartition partition = new TopicPartition(topic, 0);
            consumer.assign(List.of(partition));
            consumer.seek(partition, Long.MAX_VALUE / 2);
            return isAllowed(() -> {
                while (consumer.position(partition) == Long.MAX_VALUE / 2) {
                    consumer.poll(Duration.ofMillis(20));
                }
                return true;
            });
        }
    }

    private static boolean mayWrite(String token, String topic) throws Exception {
        try (KafkaProducer<byte[], byte[]> producer =
                new KafkaProducer<>(login(token), new ByteArraySerializer(), new ByteArraySerializer())) {
            return isAllowed(() ->
                    producer.send(new ProducerRecord<>(topic, new byte[1])).get());
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        read:spool          | waybill.spool.events          | true  | false
        read:spool:orders   | waybill.spool.events          | false | false
        admin:pkg           | waybill.spool.events          | false | false
        admin:spool         | waybill.spool.inbox           | false | true
        write:spool         | waybill.spool.inbox           | false | false
        admin:spool:orders  | waybill.spool.inbox           | false | false
        admin:spool         | waybill.spool.commands        | false | false
        admin:spool         | waybill.chunks                | false | false
        read:*              | waybill.chunks                | true  | false
        read:*              | waybill.token.events          | false | false
        read:*              | waybill.spool-state-changelog | false | false
        """)
    void aTopicOfTheSiteNeedsItsRight(String privilege, String topic, boolean reads, boolean writes) throws Exception {
        String token = Secured.token(Shared.freshName(), privilege);
        assertThat(mayRead(token, topic)).isEqualTo(reads);
        assertThat(mayWrite(token, topic)).isEqualTo(writes);
    }

    @Test
    void aTokenHasTheTopicsAndGroupsThatBeginWithItsNameUntilItIsRevoked() throws Exception {
        String token = Secured.token("till", "read:node");
        Secured.token("tiller", "read:node");
        try (Admin admin = Admin.create(login(token));
                KafkaConsumer<byte[], byte[]> own = consumer(token, "till-readers");
                KafkaConsumer<byte[], byte[]> other = consumer(token, "waybill.spool")) {
            Function<String, Callable<?>> creating =
                    topic -> () -> admin.createTopics(List.of(new NewTopic(topic, 1, (short) 1)))
                            .all()
                            .get();
            assertThat(isAllowed(creating.apply("till.replies"))).isTrue();
            assertThat(isAllowed(creating.apply("tiller.replies"))).isFalse();
            assertThat(mayWrite(token, "till.replies")).isTrue();
            Set<TopicPartition> replies = Set.of(new TopicPartition("till.replies", 0));
            assertThat(isAllowed(() -> own.committed(replies))).isTrue();
            assertThat(isAllowed(() -> other.committed(replies))).isFalse();
            assertThat(admin.listTopics().names().get()).containsExactly("till.replies");

            Secured.as(Secured.SECRET, "token revoke till").json();
            assertThat(isAllowed(creating.apply("till.more"))).isFalse();
        }
    }

    @Test
    void aTokenNamedLikeTheSitesTopicsGainsNothingByThat() throws Exception {
        assertThat(mayRead(Secured.token("waybill.spool", "read:node"), "waybill.spool.events"))
                .isFalse();
        assertThat(mayRead(Secured.token("_", "read:node"), "__consumer_offsets"))
                .isFalse();
    }

    @Test
    void aWrongTokenIsToldSo() {
        assertThatThrownBy(() -> mayRead("wb_wrong", "waybill.spool.events"))
                .isInstanceOf(SaslAuthenticationException.class)
                .hasMessageContainingAll("BadToken", "token create");
    }

    @Test
    void aBackupSignsInWithAnAdministratorsToken(@TempDir Path folder) {
        Secured.as(Secured.token(Shared.freshName(), "read:*"), "backup %s", folder)
                .refused(1, "admin:*");
        assertThat(Secured.as(Secured.token(Shared.freshName(), "admin:*"), "backup %s", folder)
                        .json()
                        .get(0)
                        .number("events"))
                .isPositive();
    }

    @Test
    void theRegistryTakesATokenAsAPasswordAndTheApiDoesNot() throws IOException {
        String basic = "Authorization: Basic "
                + Base64.getEncoder()
                        .encodeToString(("any:" + Secured.token(Shared.freshName(), "read:*")).getBytes(UTF_8));
        assertThat(Secured.send("GET /registry/subjects", "", "", basic).status())
                .isEqualTo(200);
        assertThat(Secured.send("GET /v1/spools", "", "", basic).status()).isEqualTo(401);
    }
}
