package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.CLIENT;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.avro.Rejection;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Take;
import io.waybill.client.GroupSettings;
import io.waybill.client.Message;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import io.waybill.schemas.RestRegistry;
import io.waybill.schemas.TopicCodec;
import io.waybill.schemas.TopicEnvelopes;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/** A producer that knows only Kafka and the registry. */
public class OutsideProducerTest {
    private static final String INBOX = "waybill.spool.inbox";
    private final RestRegistry registry = new RestRegistry(NODE.url().resolve("/registry"));
    private final TopicEnvelopes envelopes = new TopicEnvelopes("spool");
    private final Schema request = envelopes.inbox(
            List.of(SpoolMessage.getClassSchema(), Take.getClassSchema(), Acknowledge.getClassSchema()));
    private final TopicCodec requests = new TopicCodec(registry, "outside", request);
    private final String name = freshName();

    private byte[] put(String text, @Nullable String id, @Nullable String replyTo) {
        SpoolMessage command = new SpoolMessage(io.waybill.avro.spool.Message.newBuilder()
                .setBody(ByteBuffer.wrap(text.getBytes(UTF_8)))
                .build());
        return requests.encode(TopicEnvelopes.fill(request, name, id, replyTo, command));
    }

    private static void produce(String topic, int partition, byte[]... values) {
        produce(NODE, topic, partition, values);
    }

    public static void produce(NodeProcess node, String topic, int partition, byte[]... values) {
        try (Producer<byte[], byte[]> producer = new KafkaProducer<>(
                Map.<String, Object>of("bootstrap.servers", node.kafka()),
                new ByteArraySerializer(),
                new ByteArraySerializer())) {
            Stream.of(values)
                    .forEach(
                            value -> Futures.await(producer.send(new ProducerRecord<>(topic, partition, null, value))));
        }
    }

    private static <T> List<T> consume(String topic, Function<byte[], T> decoder, Predicate<T> wanted, int count) {
        List<T> found = new ArrayList<>();
        try (KafkaConsumer<byte[], byte[]> consumer = new KafkaConsumer<>(
                Map.<String, Object>of("bootstrap.servers", NODE.kafka(), "auto.offset.reset", "earliest"),
                new ByteArrayDeserializer(),
                new ByteArrayDeserializer())) {
            consumer.assign(List.of(new TopicPartition(topic, 0)));
            await().pollInSameThread().atMost(Duration.ofMinutes(1)).until(() -> {
                consumer.poll(Duration.ofMillis(100)).forEach(record -> found.add(decoder.apply(record.value())));
                found.removeIf(wanted.negate());
                return found.size() >= count;
            });
        }
        return found;
    }

    private List<Rejection> rejections(String topic, int partition, int count) {
        TopicCodec codec = new TopicCodec(registry, "waybill.rejected", Rejection.getClassSchema());
        return consume(
                "waybill.rejected",
                value -> (Rejection) codec.decode(value),
                rejection -> rejection.getTopic().equals(topic) && rejection.getPartition() == partition,
                count);
    }

    @Test
    void aCommandOnAnyPartitionReachesItsSpoolOnceAndIsAnswered() {
        produce(name, 0, new byte[0]);
        try (Inbox inbox = new Inbox(CLIENT.spool(name))) {
            for (int partition = 0; partition < 4; partition++) {
                produce(INBOX, partition, put("same", "one-id", name), put("p" + partition, null, null));
            }
            assertThat(inbox.takeTexts(5)).containsExactlyInAnyOrder("same", "p0", "p1", "p2", "p3");
        }

        TopicCodec replies = new TopicCodec(registry, name, envelopes.reply(List.of(Spooled.getClassSchema())));
        assertThat(consume(
                        name,
                        value -> value.length == 0 ? "" : ((GenericRecord) replies.decode(value)).get("answer"),
                        Spooled.class::isInstance,
                        4))
                .containsOnly(new Spooled(1L));
    }

    @Test
    void aMessageIsTakenAndAcknowledged() {
        produce(name, 0, new byte[0]);
        CLIENT.spool(name).put(Message.of("one"));
        CLIENT.spool(name).group("g").configure(GroupSettings.unchanged());
        TopicCodec replies = new TopicCodec(registry, name, envelopes.reply(List.of(Leased.getClassSchema())));

        produce(
                INBOX,
                2,
                requests.encode(TopicEnvelopes.fill(request, name, null, name, new Take("g", 5, 1000, null, true))));
        Leased leased = (Leased) consume(
                        name,
                        value -> value.length == 0 ? "" : ((GenericRecord) replies.decode(value)).get("answer"),
                        Leased.class::isInstance,
                        1)
                .get(0);
        assertThat(leased.getMessages()).containsExactly(new Span(1L, 1L));
        Acknowledge done = new Acknowledge("g", List.of(leased.getLease() + "-1"));
        produce(INBOX, 2, requests.encode(TopicEnvelopes.fill(request, name, null, null, done)));

        Shared.eventually(
                () -> assertThat(Shared.CLI.one("spool groups %s", name).number("acknowledged"))
                        .isEqualTo(1));
    }

    @Test
    void garbageIsKeptWithItsReasonAndStopsNothing() {
        byte[] good = put("good", null, null);
        produce(
                INBOX,
                1,
                "{not avro".getBytes(UTF_8),
                null,
                new byte[] {0, 0, 0, 99, 99, 1},
                Arrays.copyOf(good, good.length - 3),
                put("lost", null, "waybill.spool.events"),
                good);

        List<Rejection> rejected = rejections(INBOX, 1, 5);
        assertThat(rejected)
                .extracting(rejection -> rejection.getReason().getError())
                .containsExactly("BadRecord", "BadRecord", "BadRecord", "BadRecord", "BadParameter");
        assertThat(rejected.get(0).getOriginal()).isEqualTo(ByteBuffer.wrap("{not avro".getBytes(UTF_8)));
        assertThat(Inbox.texts(CLIENT.spool(name))).containsExactly("good");
    }

    @Test
    void aRecordOnTheCommandTopicStopsNothing() {
        IntStream.range(0, 4).forEach(partition -> produce("waybill.spool.commands", partition, new byte[] {1, 2, 3}));

        assertThat(rejections("waybill.spool.commands", 3, 1).get(0).getReason().getMessage())
                .contains(INBOX);
        assertThat(CLIENT.spool(name).put(Message.of("m"))).isEqualTo(1);
    }

    @Test
    void norDoesAStrangersTransactionOpenOrEndedOrARecordThatPosesAsANodes() {
        try (Producer<byte[], byte[]> stranger = new KafkaProducer<>(
                Map.<String, Object>of(
                        "bootstrap.servers", NODE.kafka(), "transactional.id", name, "transaction.timeout.ms", 600_000),
                new ByteArraySerializer(),
                new ByteArraySerializer())) {
            stranger.initTransactions();
            long puts = 0;
            for (Runnable ending : List.<Runnable>of(stranger::commitTransaction, stranger::abortTransaction)) {
                stranger.beginTransaction();
                for (int partition = 0; partition < 4; partition++) {
                    ProducerRecord<byte[], byte[]> record =
                            new ProducerRecord<>("waybill.spool.commands", partition, null, new byte[] {1, 2, 3});
                    record.headers().add("waybill", new byte[0]);
                    Futures.await(stranger.send(record));
                }
                assertThat(CLIENT.spool(name).put(Message.of("while it is open")))
                        .isEqualTo(++puts);
                ending.run();
                assertThat(CLIENT.spool(name).show().lastSeq()).isEqualTo(puts);
            }
            assertThat(CLIENT.spool(name).put(Message.of("after it"))).isEqualTo(3);
        }
    }
}
