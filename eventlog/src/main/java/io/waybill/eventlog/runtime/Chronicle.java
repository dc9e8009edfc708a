package io.waybill.eventlog.runtime;

import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.core.Formats;
import io.waybill.eventlog.core.Topics;
import java.time.Duration;
import java.util.Map;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.ListOffsetsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/** One partition's history, read from Kafka alone: its baseline, and the events after it. */
final class Chronicle {
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    final Rulebook rules;
    final Formats formats;
    final Topics topics;
    final TopicPartition events;
    final BaselineRows rows;

    private final Archive archive;

    Chronicle(Archive archive, Rulebook rules, Formats formats, int partition) {
        this.archive = archive;
        this.rules = rules;
        this.formats = formats;
        topics = new Topics(rules.name());
        events = new TopicPartition(topics.events(), partition);
        rows = new BaselineRows(archive.chunks, formats);
    }

    Baseline baseline() {
        return archive.horizons.baseline(rules.name(), events.partition());
    }

    /**
     * Waits until every command logged so far has its events committed, and returns an offset behind them. It lies
     * between two transactions, so it parts no command's events.
     */
    long settledEnd() {
        TopicPartition commands = new TopicPartition(topics.commands(), events.partition());
        reach(() -> decided(commands), Futures.await(archive.log.offset(commands, OffsetSpec.latest())));
        return reach(this::stableEnd, Futures.await(archive.log.offset(events, OffsetSpec.latest())));
    }

    /** Offers the events after a baseline and below an offset, until the visitor returns false. */
    void read(Baseline after, long end, Predicate<EventCursor.Entry> visitor) {
        try (EventCursor cursor = new EventCursor(archive.log, formats, events, after, this::baseline)) {
            for (EventCursor.Entry entry = cursor.peekBelow(end);
                    entry != null && visitor.test(entry);
                    entry = cursor.peekBelow(end)) {
                cursor.advance();
            }
        }
    }

    /** A group's offsets expire, but commands are trimmed only once they are decided. */
    private long decided(TopicPartition commands) {
        OffsetAndMetadata committed = Futures.await(archive.log
                        .admin()
                        .listConsumerGroupOffsets(topics.application())
                        .partitionsToOffsetAndMetadata())
                .get(commands);
        return committed != null
                ? committed.offset()
                : Futures.await(archive.log.offset(commands, OffsetSpec.earliest()));
    }

    private long stableEnd() {
        return Futures.await(archive.log
                        .admin()
                        .listOffsets(
                                Map.of(events, OffsetSpec.latest()),
                                new ListOffsetsOptions(IsolationLevel.READ_COMMITTED))
                        .partitionResult(events))
                .offset();
    }

    private long reach(LongSupplier offset, long wanted) {
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        while (true) {
            long reached = offset.getAsLong();
            if (reached >= wanted) {
                return reached;
            }
            if (System.nanoTime() - deadline > 0) {
                throw Problem.UNAVAILABLE.exception(
                        "no node has committed the events of %s for %d s; check the nodes, and try again",
                        events, PATIENCE.toSeconds());
            }
            Futures.await(Futures.delay(Duration.ofMillis(50)));
        }
    }
}
