package io.waybill.eventlog.engine.history;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.PruneHorizons;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import java.time.Duration;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/** Reads one partition's history from Kafka alone: its baseline, and the events after it. */
final class PartitionHistory {
    private static final Duration TIMEOUT = Duration.ofMinutes(1);

    final Rulebook rules;
    final ServiceCodec formats;
    final ServiceTopics topics;
    final TopicPartition events;
    final BaselineRows rows;

    private final KafkaLog log;
    private final PruneHorizons horizons;

    PartitionHistory(
            KafkaLog log,
            PruneHorizons horizons,
            ChunkLog chunks,
            Rulebook rules,
            ServiceCodec formats,
            int partition) {
        this.log = log;
        this.horizons = horizons;
        this.rules = rules;
        this.formats = formats;
        topics = new ServiceTopics(rules.name());
        events = new TopicPartition(topics.events(), partition);
        rows = new BaselineRows(chunks, formats);
    }

    Baseline baseline() {
        return horizons.baseline(rules.name(), events.partition());
    }

    /**
     * Waits until the events of every command logged so far are committed, and returns an offset after them. That
     * offset lies between two transactions, so it does not split a command's events.
     */
    long settledEnd() {
        TopicPartition commands = new TopicPartition(topics.commands(), events.partition());
        awaitOffset(
                () -> log.committed(topics.application(), commands),
                Futures.await(log.offset(commands, OffsetSpec.latest())));
        return awaitOffset(this::stableEnd, Futures.await(log.offset(events, OffsetSpec.latest())));
    }

    /** Offers the events after a baseline and below an offset, until the visitor returns false. */
    void read(Baseline after, long end, Predicate<EventCursor.Entry> visitor) {
        try (EventCursor cursor = new EventCursor(log, formats, events, after, this::baseline)) {
            for (EventCursor.Entry entry = cursor.peekBelow(end);
                    entry != null && visitor.test(entry);
                    entry = cursor.peekBelow(end)) {
                cursor.advance();
            }
        }
    }

    private long stableEnd() {
        return requireNonNull(log.offsets(List.of(events), OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)
                .get(events));
    }

    private long awaitOffset(LongSupplier offset, long wanted) {
        long deadline = System.nanoTime() + TIMEOUT.toNanos();
        while (true) {
            long reached = offset.getAsLong();
            if (reached >= wanted) {
                return reached;
            }
            if (System.nanoTime() - deadline > 0) {
                throw Problem.UNAVAILABLE.exception(
                        "no node has committed the events of %s for %d s; check the nodes, and try again",
                        events, TIMEOUT.toSeconds());
            }
            Futures.await(Futures.delay(Duration.ofMillis(50)));
        }
    }
}
