package io.waybill.eventlog.engine.history;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.ChunkWalk;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.engine.kafka.WriteWindow;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;

/**
 * Frees chunks by copying the needed ones from the start of their topic to its end, and deleting the start.
 *
 * <p>Tombstones would not do: one could land just after a caller has stored the same chunk again, and delete that copy.
 * A copy counts as new, so a chunk is copied at most once in each period for which history is kept.
 */
final class ChunkSweep {
    private final KafkaLog log;
    private final ChunkLog store;
    private final ChunkWalk needed;
    private final WriteWindow copies = new WriteWindow();
    private final DiskSpaceThrottle throttle;
    private long garbageEnd;
    private long chunks;
    private long bytes;

    ChunkSweep(SiteHistory site, ChunkWalk needed) {
        log = site.log;
        store = site.chunks;
        throttle = DiskSpaceThrottle.ofBrokers(log);
        this.needed = needed;
    }

    /** Returns the offset after the last unneeded chunk below the given offset, or zero if there is none. */
    long endOfGarbage(long below) {
        store.catchUp();
        long limit = Math.min(below, store.index.indexed());
        long start = Futures.await(log.offset(ChunkLog.PARTITION, OffsetSpec.earliest()));
        store.index.forEach((digest, place) -> {
            if (place.offset() >= start && place.offset() < limit && !needed.hasVisited(digest)) {
                garbageEnd = Math.max(garbageEnd, place.offset() + 1);
            }
        });
        return garbageEnd;
    }

    void freeBelow(long fence) {
        store.catchUp();
        try (KafkaConsumer<byte[], byte[]> reader = log.newReader(ChunkLog.PARTITION)) {
            log.readUpTo(reader, 0, fence, record -> {
                if (record.offset() < fence) {
                    copyIfNeeded(record);
                }
            });
        }
        deleteBefore(fence);
    }

    long chunks() {
        return chunks;
    }

    long bytes() {
        return bytes;
    }

    private void copyIfNeeded(ConsumerRecord<byte[], byte[]> record) {
        if (record.key() == null) {
            // Another producer has written this record, and it is no chunk.
            return;
        }
        boolean superseded = store.index
                .find(record.key())
                .filter(latest -> latest.offset() > record.offset())
                .isPresent();
        int size = Math.max(0, record.serializedValueSize());
        if (!superseded && needed.hasVisited(record.key())) {
            throttle.take(size, () -> deleteBefore(record.offset()));
            copies.add(log.append(new ProducerRecord<>(SharedTopics.CHUNKS, 0, record.key(), record.value())), size);
        } else if (!superseded) {
            chunks++;
            bytes += size;
        }
    }

    private void deleteBefore(long offset) {
        copies.await();
        log.deleteBefore(ChunkLog.PARTITION, offset);
    }
}
