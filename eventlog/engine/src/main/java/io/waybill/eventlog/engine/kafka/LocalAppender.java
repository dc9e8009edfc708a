package io.waybill.eventlog.engine.kafka;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.Semaphore;
import org.apache.kafka.clients.producer.BufferExhaustedException;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.TimeoutException;

/**
 * Appends to a broker in this process. A record passes through one thread, where a producer's passes through three and
 * back. The records that come while a partition is being flushed share its next flush.
 */
final class LocalAppender implements Appender {
    private static final Duration LEADER_PAUSE = Duration.ofMillis(20);
    private static final int OVERHEAD_BYTES = 100;

    private record Entry(ProducerRecord<byte[], byte[]> record, int bytes, CompletableFuture<Long> offset) {}

    private final LocalBroker broker;
    private final Duration maxBlock;
    private final Duration callTimeout;
    private final Semaphore capacity = new Semaphore(BUFFER_BYTES, true);
    private final Map<TopicPartition, PartitionQueue> queues = new ConcurrentHashMap<>();

    /** There are two writers, so that one partition's flush does not hold up all others. */
    private final ScheduledExecutorService writers = Executors.newScheduledThreadPool(2, Threads.named("append"));

    LocalAppender(LocalBroker broker, Duration maxBlock, Duration callTimeout) {
        this.broker = broker;
        this.maxBlock = maxBlock;
        this.callTimeout = callTimeout;
    }

    @Override
    public CompletableFuture<Long> append(ProducerRecord<byte[], byte[]> record) {
        TopicPartition partition = new TopicPartition(record.topic(), requireNonNull(record.partition()));
        int bytes = OVERHEAD_BYTES
                + (record.key() == null ? 0 : record.key().length)
                + (record.value() == null ? 0 : record.value().length);
        if (!takeRoom(bytes, maxBlock)) {
            return failedFuture(new BufferExhaustedException("the broker is too far behind with its writes"));
        }
        CompletableFuture<Long> offset = new CompletableFuture<>();
        queues.computeIfAbsent(partition, PartitionQueue::new).add(new Entry(record, bytes, offset));
        return offset.orTimeout(callTimeout.toMillis(), MILLISECONDS)
                .exceptionallyCompose(failure -> failedFuture(
                        failure instanceof java.util.concurrent.TimeoutException ? overdue(partition) : failure));
    }

    @Override
    public boolean isReadyFor(String topic) {
        return true;
    }

    private boolean takeRoom(int bytes, Duration wait) {
        try {
            return capacity.tryAcquire(bytes, wait.toMillis(), MILLISECONDS);
        } catch (InterruptedException e) {
            throw new InterruptException(e);
        }
    }

    private static KafkaException overdue(TopicPartition partition) {
        return new TimeoutException("the broker has not written to " + partition + " in time");
    }

    /** Never interrupts a writer, for the reason given at {@link LocalBroker#append}. */
    @Override
    public void close() {
        if (takeRoom(BUFFER_BYTES, CLOSE_TIMEOUT)) {
            capacity.release(BUFFER_BYTES);
        }
        writers.shutdown();
        try {
            writers.awaitTermination(callTimeout.toMillis(), MILLISECONDS);
        } catch (InterruptedException e) {
            throw new InterruptException(e);
        }
    }

    /** Queues one partition's records. They stay queued while they are written, and a write is scheduled while any are. */
    private final class PartitionQueue {
        private final TopicPartition partition;
        private final Deque<Entry> waiting = new ArrayDeque<>();

        PartitionQueue(TopicPartition partition) {
            this.partition = partition;
        }

        void add(Entry entry) {
            boolean wasIdle;
            synchronized (this) {
                wasIdle = waiting.isEmpty();
                waiting.add(entry);
            }
            if (wasIdle) {
                writeAfter(Duration.ZERO);
            }
        }

        private void writeAfter(Duration pause) {
            try {
                writers.schedule(this::write, pause.toMillis(), MILLISECONDS);
            } catch (RejectedExecutionException closed) {
                failAll(new KafkaException("the node is stopping"));
            }
        }

        private void write() {
            List<Entry> batch = nextBatch();
            OptionalLong first;
            try {
                first = broker.append(
                        partition, batch.stream().map(Entry::record).toList());
            } catch (Exception failure) { // The broker is Scala, which throws checked exceptions undeclared.
                failAll(failure);
                return;
            }
            if (first.isPresent()) {
                acknowledge(batch, first.getAsLong());
            } else if (batch.get(0).offset().isDone()) {
                failAll(overdue(partition));
            } else {
                writeAfter(LEADER_PAUSE);
            }
        }

        private synchronized List<Entry> nextBatch() {
            List<Entry> batch = new ArrayList<>();
            int bytes = 0;
            for (Entry entry : waiting) {
                bytes += entry.bytes();
                if (bytes > BATCH_BYTES && !batch.isEmpty()) {
                    break;
                }
                batch.add(entry);
            }
            return batch;
        }

        /** Schedules the next write only afterwards, so that the callers' futures complete in order. */
        private void acknowledge(List<Entry> batch, long first) {
            for (int place = 0; place < batch.size(); place++) {
                capacity.release(batch.get(place).bytes());
                batch.get(place).offset().complete(first + place);
            }
            boolean more;
            synchronized (this) {
                batch.forEach(written -> waiting.remove());
                more = !waiting.isEmpty();
            }
            if (more) {
                writeAfter(Duration.ZERO);
            }
        }

        /** Fails the records behind a failed one too, or they would overtake its retry. */
        private void failAll(Exception failure) {
            List<Entry> failed;
            synchronized (this) {
                failed = List.copyOf(waiting);
                waiting.clear();
            }
            for (Entry entry : failed) {
                capacity.release(entry.bytes());
                entry.offset().completeExceptionally(failure);
            }
        }
    }
}
