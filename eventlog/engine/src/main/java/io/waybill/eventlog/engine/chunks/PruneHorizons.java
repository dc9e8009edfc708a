package io.waybill.eventlog.engine.chunks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.ChunkFence;
import io.waybill.avro.engine.Horizon;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.engine.kafka.WriteWindow;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.function.BinaryOperator;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/** Stores what prunes announce: the baselines that replace old events, and the fence below which chunks may be freed. */
public final class PruneHorizons implements AutoCloseable {
    private static final String TOPIC = SharedTopics.HORIZONS;

    private final KafkaLog log;
    private final TopicCodec codec;
    private final KafkaConsumer<byte[], byte[]> reader;
    private final Map<String, Baseline> baselines = new HashMap<>();
    /** Holds the announcements that are still in the topic, by record key. Baselines and the fence only move forward. */
    private final Map<String, Object> announcements = new HashMap<>();

    private long fence;
    private long position;

    public PruneHorizons(KafkaLog log, SchemaRegistry registry) {
        this.log = log;
        codec = new TopicCodec(registry, TOPIC, Horizon.getClassSchema());
        reader = log.newReader(new TopicPartition(TOPIC, 0));
    }

    /** Reads the latest baseline from Kafka. A partition that was never pruned has a baseline of no events. */
    public synchronized Baseline baseline(String service, int partition) {
        catchUp();
        return baselines.getOrDefault(
                placeOf(service, partition), new Baseline(service, partition, 0L, Instant.EPOCH, 0L, Blobs.empty()));
    }

    /** Asks Kafka for the offset below which chunks may be freed at any moment. */
    public synchronized long fence() {
        catchUp();
        return fence;
    }

    /** Writes a baseline or a fence, and returns when it is durable. */
    public void announce(SpecificRecord announcement) {
        Futures.await(log.append(new ProducerRecord<>(
                TOPIC, 0, UUID.randomUUID().toString().getBytes(UTF_8), codec.encode(new Horizon(announcement)))));
    }

    /** Writes tombstones for the announcements that later ones have replaced. */
    public synchronized void dropOutdated() {
        catchUp();
        WriteWindow writes = new WriteWindow();
        announcements.forEach((key, announcement) -> {
            boolean outdated = announcement instanceof Baseline baseline
                    ? baseline.getEvents()
                            < requireNonNull(baselines.get(placeOf(baseline.getService(), baseline.getPartition())))
                                    .getEvents()
                    : ((ChunkFence) announcement).getOffset() < fence;
            if (outdated) {
                writes.add(log.append(new ProducerRecord<>(TOPIC, 0, key.getBytes(UTF_8), null)), 0);
            }
        });
        writes.await();
    }

    private void catchUp() {
        position = log.readAll(reader, position, record -> {
            String key = new String(record.key(), UTF_8);
            if (!codec.recognises(record.value())) {
                announcements.remove(key);
                return;
            }
            Object announcement = announcementIn(record);
            announcements.put(key, announcement);
            if (announcement instanceof Baseline baseline) {
                baselines.merge(
                        placeOf(baseline.getService(), baseline.getPartition()),
                        baseline,
                        BinaryOperator.maxBy(Comparator.comparing(Baseline::getEvents)));
            } else {
                fence = Math.max(fence, ((ChunkFence) announcement).getOffset());
            }
        });
    }

    private Object announcementIn(ConsumerRecord<byte[], byte[]> record) {
        try {
            return ((Horizon) codec.decodeUntrusted(record.value())).getStep();
        } catch (MalformedException e) {
            throw new Fault("%s is damaged at offset %d: %s".formatted(TOPIC, record.offset(), e.getMessage()), e);
        }
    }

    private static String placeOf(String service, int partition) {
        return service + "-" + partition;
    }

    @Override
    public synchronized void close() {
        reader.close();
    }
}
