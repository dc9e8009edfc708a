package io.waybill.eventlog.engine.chunks;

import io.waybill.avro.ChunkList;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/**
 * Keeps a prune from freeing a chunk that a caller was just told the site has, and that no event names yet.
 *
 * <p>A node writes a pin and then reads the fence. A prune writes the fence and then reads the pins. So either the
 * prune sees the pin and keeps the chunk, or the node sees that the chunk is behind the fence and stores it again.
 */
public final class ChunkPins {
    private static final String TOPIC = SharedTopics.PINS;

    public static final TopicPartition PARTITION = new TopicPartition(TOPIC, 0);

    private static final int CHUNKS_PER_RECORD = 4096;

    private final KafkaLog log;
    private final TopicCodec codec;
    private final PruneHorizons horizons;
    private final Executor executor;

    /** Collects the chunks that arrive while one round of writes is in flight. They all share the next round. */
    private List<ChunkRef> waiting = new ArrayList<>();

    private CompletableFuture<Long> nextRound = new CompletableFuture<>();
    private boolean running;

    ChunkPins(KafkaLog log, SchemaRegistry registry, PruneHorizons horizons, Executor executor) {
        this.log = log;
        this.horizons = horizons;
        this.executor = executor;
        codec = new TopicCodec(registry, TOPIC, ChunkList.getClassSchema());
    }

    /** Completes with the fence as it stood once the pins were durable. */
    synchronized CompletableFuture<Long> pin(List<ChunkRef> chunks) {
        if (!running) {
            executor.execute(this::runRound);
            running = true;
        }
        waiting.addAll(chunks);
        return nextRound.copy();
    }

    public void forEachFrom(long offset, Consumer<ChunkRef> each) {
        try (KafkaConsumer<byte[], byte[]> reader = log.newReader(PARTITION)) {
            log.readAll(reader, offset, record -> {
                if (codec.recognises(record.value())) {
                    ((ChunkList) codec.decodeUntrusted(record.value()))
                            .getChunks()
                            .forEach(each);
                }
            });
        }
    }

    private void runRound() {
        List<ChunkRef> chunks;
        CompletableFuture<Long> round;
        synchronized (this) {
            chunks = waiting;
            round = nextRound;
            waiting = new ArrayList<>();
            nextRound = new CompletableFuture<>();
        }
        round.completeAsync(() -> write(chunks), Runnable::run);
        synchronized (this) {
            running = false;
            if (!waiting.isEmpty()) {
                pin(List.of());
            }
        }
    }

    private long write(List<ChunkRef> chunks) {
        Futures.await(Futures.all(Lists.slices(chunks, CHUNKS_PER_RECORD).stream()
                .map(some -> log.append(new ProducerRecord<>(TOPIC, 0, null, codec.encode(new ChunkList(some)))))
                .toList()));
        return horizons.fence();
    }
}
