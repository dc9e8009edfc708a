package io.waybill.eventlog.engine.history;

import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.ChunkPins;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.ToLongFunction;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;

/** Gives the offset at which the history that a prune keeps begins, in each partition of events, chunks, pins and rejections. */
record PruneCutoff(ToLongFunction<TopicPartition> offsets) {
    /** Pins are kept for this long, so a prune cannot tell whether a chunk was in use earlier. */
    static final Duration MAX_GRACE = Duration.ofDays(7);

    /** Finds the offsets by record time. Keeps all rejections, and the chunks stored or asked about within the grace. */
    static PruneCutoff at(Instant before, Duration grace, SiteHistory site) {
        Instant now = Instant.now();
        if (before.isAfter(now) || grace.compareTo(MAX_GRACE) > 0) {
            throw Problem.BAD_PARAMETER.exception(
                    "the horizon must lie in the past, and the grace be %d days at most", MAX_GRACE.toDays());
        }
        Map<TopicPartition, Long> offsets = new HashMap<>();
        offsets.put(ChunkPins.PARTITION, firstSince(now.minus(grace), ChunkPins.PARTITION, site.log));
        offsets.put(
                ChunkLog.PARTITION,
                firstSince(Collections.min(List.of(before, now.minus(grace))), ChunkLog.PARTITION, site.log));
        site.histories.forEach(history -> offsets.put(history.events, endOfEventsBefore(before, history)));
        return new PruneCutoff(partition -> offsets.getOrDefault(partition, 0L));
    }

    long in(TopicPartition partition) {
        return offsets.applyAsLong(partition);
    }

    static long firstSince(Instant time, TopicPartition partition, KafkaLog log) {
        long end = Futures.await(log.offset(partition, OffsetSpec.latest()));
        long first = Futures.await(log.offset(partition, OffsetSpec.forTimestamp(Math.max(0, time.toEpochMilli()))));
        return first < 0 ? end : first;
    }

    /** An event from the future has a wrong time. It is pruned with the events after it, and does not keep them for ever. */
    private static long endOfEventsBefore(Instant before, PartitionHistory history) {
        AtomicLong end = new AtomicLong();
        history.read(history.baseline(), history.settledEnd(), entry -> {
            Instant time = entry.event().time();
            if (time.isBefore(before)) {
                end.set(entry.offset() + 1);
            }
            return time.isBefore(before) || LogTime.isAhead(time, Instant.now());
        });
        return end.get();
    }
}
