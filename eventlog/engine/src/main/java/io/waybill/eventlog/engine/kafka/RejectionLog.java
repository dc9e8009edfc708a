package io.waybill.eventlog.engine.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Refusal;
import io.waybill.avro.Rejection;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Keeps each record that a node could not accept, whole and with the reason, in {@code waybill.rejected}. */
public final class RejectionLog {
    private static final String TOPIC = SharedTopics.REJECTED;

    public static final TopicPartition PARTITION = new TopicPartition(TOPIC, 0);

    private static final int MAX_INLINE_BYTES = 256 * 1024;

    private final KafkaLog log;
    private final TopicCodec codec;
    private final ChunkStore chunks;
    private final InstantSource clock;

    public RejectionLog(KafkaLog log, SchemaRegistry registry, ChunkStore chunks, InstantSource clock) {
        this.log = log;
        this.chunks = chunks;
        this.clock = clock;
        codec = new TopicCodec(registry, TOPIC, Rejection.getClassSchema());
    }

    public static void forEach(KafkaLog log, SchemaRegistry registry, Consumer<Rejection> each) {
        TopicCodec codec = new TopicCodec(registry, TOPIC, Rejection.getClassSchema());
        try (KafkaConsumer<byte[], byte[]> reader = log.newReader(PARTITION)) {
            log.readToEnd(reader, 0, record -> {
                try {
                    if (codec.recognises(record.value())) {
                        each.accept((Rejection) codec.decodeUntrusted(record.value()));
                    }
                } catch (MalformedException e) {
                    throw new Fault(
                            "%s is damaged at offset %d: %s".formatted(TOPIC, record.offset(), e.getMessage()), e);
                }
            });
        }
    }

    /** Completes when the rejection is durable. The call may block. */
    public CompletableFuture<Long> keep(TopicPartition source, long offset, byte @Nullable [] value, Refusal reason) {
        ByteBuffer original = value == null ? ByteBuffer.allocate(0) : ByteBuffer.wrap(value);
        boolean inline = original.remaining() <= MAX_INLINE_BYTES;
        Rejection rejection = new Rejection(
                clock.instant(),
                source.topic(),
                source.partition(),
                offset,
                reason,
                inline ? original : ByteBuffer.allocate(0),
                inline ? List.of() : Futures.await(chunks.put(original)));
        return log.append(new ProducerRecord<>(TOPIC, 0, source.topic().getBytes(UTF_8), codec.encode(rejection)));
    }
}
