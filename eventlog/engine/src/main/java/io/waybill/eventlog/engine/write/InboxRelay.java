package io.waybill.eventlog.engine.write;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.Appender;
import io.waybill.eventlog.engine.kafka.ConsumerThread;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.TopicTrimmer;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Service;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.TopicCodec;
import io.waybill.schemas.TopicEnvelopes;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jspecify.annotations.Nullable;

/**
 * Submits what outside producers publish to a service's inbox, as any other caller would.
 *
 * <p>It uses no transaction, because an open one on the command topic would hold up every caller. Instead it commits an
 * offset only after the answer is in, and a record without a request id gets one from its place in the inbox. So a
 * record that is read twice is decided once.
 */
public final class InboxRelay implements AutoCloseable {

    private record Taken(
            ConsumerRecord<byte[], byte[]> record,
            Call call,
            @Nullable String replyTo) {}

    private final NodeResources node;
    private final Service service;
    private final String inbox;
    private final TopicCodec requests;
    private final Schema replySchema;
    private final TopicCodec replies;
    private volatile @Nullable Appender replier;
    private volatile @Nullable ConsumerThread poller;

    public InboxRelay(NodeResources node, Service service) {
        this.node = node;
        this.service = service;
        ServiceTopics topics = new ServiceTopics(service.rules().name());
        Map<String, Schema> schemas = ServiceCodec.schemasOf(service.rules());
        inbox = topics.inbox();
        requests = new TopicCodec(node.registry, inbox, requireNonNull(schemas.get(inbox)));
        replySchema = requireNonNull(schemas.get(topics.replies()));
        replies = new TopicCodec(node.registry, topics.replies(), replySchema);
    }

    public void start() {
        KafkaConsumer<byte[], byte[]> consumer = node.log.newConsumer(Map.of(
                ConsumerConfig.GROUP_ID_CONFIG,
                inbox,
                ConsumerConfig.GROUP_INSTANCE_ID_CONFIG,
                node.settings.id(),
                ConsumerConfig.SESSION_TIMEOUT_MS_CONFIG,
                ServiceStreams.SESSION_TIMEOUT_MILLIS,
                ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG,
                node.log.quietFetchMillis(),
                ConsumerConfig.FETCH_MAX_BYTES_CONFIG,
                4 << 20,
                ConsumerConfig.MAX_POLL_RECORDS_CONFIG,
                1));
        consumer.subscribe(List.of(inbox));
        TopicTrimmer trimmer = new TopicTrimmer(node.log, node.timers(), inbox, inbox);
        trimmer.start();
        replier = node.log.newRemoteAppender(KafkaLog.TIMEOUT);
        poller = ConsumerThread.batching(inbox, consumer, records -> {
            relay(records);
            consumer.commitSync();
            records.nextOffsets()
                    .forEach((partition, next) -> trimmer.noteConsumed(partition.partition(), next.offset()));
        });
    }

    private void relay(ConsumerRecords<byte[], byte[]> records) {
        List<CompletableFuture<Long>> written = new ArrayList<>();
        List<Taken> taken = new ArrayList<>();
        Set<String> replyTopics = new HashSet<>();
        for (ConsumerRecord<byte[], byte[]> record : records) {
            try {
                taken.add(take(record, replyTopics));
            } catch (MalformedException e) {
                written.add(reject(record, Problem.BAD_RECORD.refusal("%s", String.valueOf(e.getMessage()))));
            } catch (RefusedException e) {
                written.add(reject(record, e.refusal()));
            }
        }
        List<SpecificRecord> answers = Futures.await(
                service.submit(Call.INBOX, taken.stream().map(Taken::call).toList()));
        for (SpecificRecord answer : answers) {
            if (answer instanceof Refusal refusal && refusal.getKind() == RefusalKind.UNAVAILABLE) {
                throw new RefusedException(refusal);
            }
        }
        for (int i = 0; i < taken.size(); i++) {
            Taken request = taken.get(i);
            if (answers.get(i) instanceof Refusal refusal) {
                written.add(reject(request.record(), refusal));
            }
            if (request.replyTo() != null) {
                written.add(reply(request.replyTo(), request.call(), answers.get(i)));
            }
        }
        Futures.await(Futures.all(written));
    }

    private Taken take(ConsumerRecord<byte[], byte[]> record, Set<String> checkedTopics) {
        if (record.value() == null) {
            throw new MalformedException("the record has no value");
        }
        GenericRecord request = (GenericRecord) requests.decodeUntrusted(record.value());
        String replyTo = Objects.toString(request.get("replyTo"), null);
        if (replyTo != null && !checkedTopics.contains(replyTo)) {
            checkReplyTopic(replyTo);
            checkedTopics.add(replyTo);
        }
        String requestId =
                Objects.toString(request.get("requestId"), "inbox-" + record.partition() + "." + record.offset());
        Call call = new Call(
                Names.checkKey(request.get("key").toString()), Names.check("a request id", requestId), (SpecificRecord)
                        request.get("command"));
        return new Taken(record, call, replyTo);
    }

    private void checkReplyTopic(String topic) {
        if (topic.startsWith(ServiceTopics.PREFIX) || topic.startsWith("__")) {
            throw Problem.BAD_PARAMETER.exception("replyTo cannot be %s, which belongs to Waybill or Kafka", topic);
        }
        if (!topic.matches("[a-zA-Z0-9._-]{1,249}")) {
            throw Problem.BAD_PARAMETER.exception("replyTo is not a topic's name");
        }
        try {
            Futures.await(node.log.admin().describeTopics(List.of(topic)).allTopicNames());
        } catch (ApiException e) {
            if (e instanceof RetriableException && !(e instanceof UnknownTopicOrPartitionException)) {
                throw e;
            }
            throw Problem.BAD_PARAMETER.exception(
                    "replyTo names %s, which does not exist or cannot be used; create it first", topic);
        }
    }

    /** Writes a reply. If the topic does not take it, the reply is kept as a rejection, so that the inbox is not held up. */
    private CompletableFuture<Long> reply(String topic, Call call, SpecificRecord answer) {
        byte[] value = replies.encode(TopicEnvelopes.fill(replySchema, call.key(), call.requestId(), answer));
        return requireNonNull(replier)
                .append(new ProducerRecord<>(
                        topic, null, node.clock.millis(), call.requestId().getBytes(UTF_8), value))
                .exceptionallyComposeAsync(
                        failure -> node.rejections.keep(
                                new TopicPartition(topic, -1),
                                -1,
                                value,
                                Problem.UNAVAILABLE.refusal(
                                        "the command was decided, but its reply could not be written: %s",
                                        Futures.unwrap(failure))),
                        node.blocking);
    }

    private CompletableFuture<Long> reject(ConsumerRecord<byte[], byte[]> record, Refusal reason) {
        return node.rejections.keep(
                new TopicPartition(record.topic(), record.partition()), record.offset(), record.value(), reason);
    }

    @Override
    public void close() {
        if (poller != null) {
            poller.close();
        }
        if (replier != null) {
            replier.close();
        }
    }
}
