package io.waybill.eventlog.engine.history;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.function.Supplier;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;

/** Reads one partition's committed events after a baseline in order, and notices one that is missing or doubled. */
public final class EventCursor implements AutoCloseable {
    /** This timeout is longer than a dead node's transaction can stay open. */
    private static final Duration COMMIT_TIMEOUT = Duration.ofSeconds(30);

    /** Holds an event with its position and its encoded size. */
    public record Entry(int partition, long offset, Event event, int bytes) {}

    private final ServiceCodec formats;
    private final TopicPartition partition;
    private final Baseline start;
    private final Supplier<Baseline> latest;
    private final KafkaConsumer<byte[], byte[]> consumer;
    private final Deque<ConsumerRecord<byte[], byte[]>> fetched = new ArrayDeque<>();
    private @Nullable Entry next;
    /** Holds the number of the last event consumed. After a seek, it is unknown until the next event. */
    private OptionalLong taken;

    /** The supplier gives the latest baseline, which shows whether a gap comes from a prune or from damage. */
    EventCursor(
            KafkaLog log, ServiceCodec formats, TopicPartition partition, Baseline start, Supplier<Baseline> latest) {
        this.start = start;
        this.latest = latest;
        taken = OptionalLong.of(start.getEvents());
        this.formats = formats;
        this.partition = partition;
        consumer = log.newConsumer(Map.of(ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 50));
        consumer.assign(List.of(partition));
        consumer.seek(partition, start.getOffset());
    }

    /** Moves near the first event at or after a time. A few earlier ones may still come. */
    public void skipTo(Instant since, Progress known) {
        if (known.getEvents() <= start.getEvents() || !since.isAfter(start.getTime())) {
            return;
        }
        // The last known event is never skipped, because it marks the end of the backlog.
        long from = Math.min(since.toEpochMilli(), known.getLastEventTime().toEpochMilli());
        long stableEnd = requireNonNull(consumer.endOffsets(List.of(partition)).get(partition));
        OffsetAndTimestamp found =
                consumer.offsetsForTimes(Map.of(partition, from)).get(partition);
        // With none found, the events from then on have yet to reach Kafka.
        consumer.seek(partition, found == null ? stableEnd : found.offset());
        taken = OptionalLong.empty();
    }

    /** Returns the next event if its number is at most {@code last}, which the state has reached. Waits for its commit. */
    @Nullable
    public Entry peekThrough(long last) {
        long deadline = System.nanoTime() + COMMIT_TIMEOUT.toNanos();
        while (next == null && taken.orElse(0) < last) {
            if (System.nanoTime() - deadline > 0) {
                requireUnpruned();
                throw new Fault(
                        "%s ends at event %d, but the state has had %d".formatted(partition, taken.orElse(0), last));
            }
            peek(Duration.ofMillis(200));
        }
        return next != null && next.event().number() <= last ? next : null;
    }

    /** Returns the next event if it lies below an offset, up to which every transaction must have ended. */
    @Nullable
    Entry peekBelow(long end) {
        long deadline = System.nanoTime() + COMMIT_TIMEOUT.toNanos();
        while (next == null && !(fetched.isEmpty() && consumer.position(partition) >= end)) {
            if (System.nanoTime() - deadline > 0) {
                throw new KafkaException(
                        "Kafka sent nothing from " + partition + " for " + COMMIT_TIMEOUT.toSeconds() + " s");
            }
            peek(Duration.ofMillis(50));
        }
        if (next != null && next.offset() < end) {
            return next;
        }
        requireUnpruned();
        return null;
    }

    /** Returns the next event, if one arrives within the wait. */
    @Nullable
    public Entry peek(Duration wait) {
        if (next == null && fetched.isEmpty()) {
            consumer.poll(wait).forEach(fetched::add);
        }
        if (next == null && !fetched.isEmpty()) {
            ConsumerRecord<byte[], byte[]> record = fetched.remove();
            if (formats.isEvent(record.value())) {
                next = decode(record);
            } else {
                KafkaLog.noteStray(record);
            }
        }
        return next;
    }

    public void advance() {
        taken = OptionalLong.of(requireNonNull(next).event().number());
        next = null;
    }

    private void requireUnpruned() {
        if (latest.get().getEvents() > Math.max(taken.orElse(0), start.getEvents())) {
            throw Problem.UNAVAILABLE.exception(
                    "a prune has removed events of %s that were being read; try again", partition);
        }
    }

    private Entry decode(ConsumerRecord<byte[], byte[]> record) {
        try {
            Event event = formats.decodeEvent(record.value());
            if (taken.isPresent() && event.number() != taken.getAsLong() + 1) {
                requireUnpruned();
                throw new MalformedException(
                        "expected event %d and found %d".formatted(taken.getAsLong() + 1, event.number()));
            }
            return new Entry(partition.partition(), record.offset(), event, record.value().length);
        } catch (MalformedException e) {
            throw new Fault("%s, offset %d: %s".formatted(partition, record.offset(), e.getMessage()), e);
        }
    }

    @Override
    public void close() {
        consumer.close();
    }
}
