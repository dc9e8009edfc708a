package io.waybill.eventlog.engine.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.engine.RemoteAnswers;
import io.waybill.eventlog.decide.CommandBatch;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Brings answers to the process that waits for them: in memory if it decided them itself, else through a plain topic
 * that is outside every transaction. An answer that gets lost costs a retry, never a write.
 */
public final class ReplyChannel implements AutoCloseable {
    private static final String TOPIC = SharedTopics.ANSWERS;

    private static final Logger LOG = LoggerFactory.getLogger(ReplyChannel.class);

    /** Represents the wait for one batch's answers. Only the listener's thread touches {@code received}. */
    public record Ticket(
            long number,
            ServiceCodec formats,
            long deadline,
            List<SpecificRecord> received,
            CompletableFuture<List<SpecificRecord>> answers) {}

    private final String origin = UUID.randomUUID().toString();
    private final AtomicLong numbers = new AtomicLong();
    private final Map<Long, Ticket> open = new ConcurrentHashMap<>();
    private final KafkaLog log;
    private final TopicCodec codec;
    private final ConsumerThread listener;

    public ReplyChannel(KafkaLog log, SchemaRegistry registry, ScheduledExecutorService timer) {
        this.log = log;
        codec = new TopicCodec(registry, TOPIC, RemoteAnswers.getClassSchema());
        KafkaConsumer<byte[], byte[]> consumer = log.newConsumer(Map.of(
                ConsumerConfig.AUTO_OFFSET_RESET_CONFIG,
                "latest",
                ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG,
                log.quietFetchMillis()));
        TopicPartition partition = new TopicPartition(TOPIC, 0);
        consumer.assign(List.of(partition));
        consumer.position(partition); // This fixes the start now, before any answer can be on its way.
        listener = new ConsumerThread("answers", consumer, records -> records.forEach(this::receive));
        timer.scheduleWithFixedDelay(
                () -> giveUpOn(ticket -> System.nanoTime() - ticket.deadline() > 0), 1, 1, TimeUnit.SECONDS);
    }

    /** Returns this process's id. It changes with a restart, when the old tickets mean nothing. */
    public String origin() {
        return origin;
    }

    public Ticket issue(ServiceCodec formats) {
        Ticket ticket = new Ticket(
                numbers.incrementAndGet(),
                formats,
                System.nanoTime() + KafkaLog.TIMEOUT.toNanos(),
                new ArrayList<>(),
                new CompletableFuture<>());
        open.put(ticket.number(), ticket);
        ticket.answers().whenComplete((answers, failure) -> open.remove(ticket.number()));
        return ticket;
    }

    public void deliver(CommandBatch batch, ServiceCodec formats, List<SpecificRecord> answers) {
        if (batch.origin().equals(origin)) {
            Ticket ticket = open.get(batch.ticket());
            if (ticket != null) {
                ticket.answers().complete(answers);
            }
            return;
        }
        List<ByteBuffer> encoded = answers.stream()
                .map(answer -> ByteBuffer.wrap(formats.encodeValue(answer)))
                .toList();
        // An answer can be longer than its command, so a batch's answers may not fit in one record.
        int first = 0;
        while (first < encoded.size()) {
            int end = first;
            for (int bytes = 0; end < encoded.size() && bytes < ServiceCodec.MAX_RECORD_BYTES; end++) {
                bytes += encoded.get(end).remaining() + Integer.BYTES;
            }
            RemoteAnswers part =
                    new RemoteAnswers(batch.ticket(), first, end == encoded.size(), encoded.subList(first, end));
            log.append(new ProducerRecord<>(TOPIC, 0, batch.origin().getBytes(UTF_8), codec.encode(part)));
            first = end;
        }
    }

    private void receive(ConsumerRecord<byte[], byte[]> record) {
        if (record.value() == null || !Arrays.equals(record.key(), origin.getBytes(UTF_8))) {
            return;
        }
        try {
            RemoteAnswers part = (RemoteAnswers) codec.decodeUntrusted(record.value());
            Ticket ticket = open.get(part.getTicket());
            if (ticket != null && part.getFirst() == ticket.received().size()) {
                ticket.received()
                        .addAll(part.getAnswers().stream()
                                .map(ticket.formats()::decodeUntrustedValue)
                                .toList());
                if (part.getLast()) {
                    ticket.answers().complete(ticket.received());
                }
            }
        } catch (MalformedException e) {
            LOG.warn("Ignoring offset {} of {}: {}", record.offset(), TOPIC, e.getMessage());
        }
    }

    private void giveUpOn(Predicate<Ticket> overdue) {
        open.values().stream()
                .filter(overdue)
                .forEach(ticket ->
                        ticket.answers().completeExceptionally(new TimeoutException("no answer came in time")));
    }

    @Override
    public void close() {
        listener.close();
        giveUpOn(ticket -> true);
    }
}
