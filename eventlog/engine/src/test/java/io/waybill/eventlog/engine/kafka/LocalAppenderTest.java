package io.waybill.eventlog.engine.kafka;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.waybill.eventlog.base.Futures;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.kafka.clients.producer.BufferExhaustedException;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.KafkaStorageException;
import org.apache.kafka.common.errors.TimeoutException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class LocalAppenderTest {
    private final MemoryBroker broker = new MemoryBroker();
    private final LocalAppender appender = new LocalAppender(broker, Duration.ZERO, Duration.ofMinutes(1));

    @AfterEach
    void close() {
        broker.disk.complete(null);
        appender.close();
    }

    @Test
    void eachRecordIsWrittenOnceInItsTurnAndLearnsItsOffset() {
        Random random = new Random(1);
        List<ProducerRecord<byte[], byte[]>> records = new ArrayList<>();
        List<CompletableFuture<Long>> offsets = new ArrayList<>();
        for (int count = 0; count < 2000; count++) {
            records.add(record(random.nextInt(3), random.nextInt(100) == 0 ? 400_000 : random.nextInt(2000)));
            offsets.add(appender.append(records.get(count)));
        }

        for (int place = 0; place < records.size(); place++) {
            int offset = Futures.await(offsets.get(place)).intValue();
            assertThat(broker.log(records.get(place).partition()).get(offset)).isSameAs(records.get(place));
        }
        for (int partition : List.of(0, 1, 2)) {
            assertThat(broker.log(partition))
                    .isEqualTo(records.stream()
                            .filter(record -> record.partition() == partition)
                            .toList());
        }
    }

    @Test
    void thoseThatComeDuringAFlushShareTheNextUpToTheSizeOfABatch() {
        CompletableFuture<Long> first = givenAFlushUnderWay(appender);
        List<CompletableFuture<Long>> later = List.of(10, 10, 300_000, 300_000, 800_000).stream()
                .map(bytes -> appender.append(record(0, bytes)))
                .toList();
        assertThat(first).isNotDone();

        broker.disk.complete(null);

        assertThat(Futures.await(Futures.all(later))).containsExactly(1L, 2L, 3L, 4L, 5L);
        assertThat(broker.batches).containsExactly(1, 3, 1, 1);
    }

    @Test
    void aPartitionThatIsNotLedWaitsAndHoldsUpNoOther() {
        broker.notLed.addAll(Set.of(0, 1));
        List<CompletableFuture<Long>> held =
                List.of(appender.append(record(0, 1)), appender.append(record(0, 1)), appender.append(record(1, 1)));

        assertThat(Futures.await(appender.append(record(2, 1)))).isZero();
        assertThat(held).noneMatch(CompletableFuture::isDone);

        broker.notLed.clear();
        assertThat(Futures.await(Futures.all(held))).containsExactly(0L, 1L, 0L);
    }

    @Test
    void aFailedWriteFailsThoseBehindItAndIsNotRepeated() {
        CompletableFuture<Long> first = givenAFlushUnderWay(appender);
        CompletableFuture<Long> behind = appender.append(record(0, 1));

        broker.disk.completeExceptionally(new KafkaStorageException("no space"));

        assertThatThrownBy(() -> Futures.await(first)).isInstanceOf(KafkaStorageException.class);
        assertThatThrownBy(() -> Futures.await(behind)).isInstanceOf(KafkaStorageException.class);
        assertThat(broker.calls).hasValue(1);
    }

    @Test
    void aCallerHearsOfADiskThatHangsOrAPartitionThatNeverComes() {
        broker.notLed.add(1);
        try (LocalAppender hasty = new LocalAppender(broker, Duration.ZERO, Duration.ofMillis(100))) {
            for (CompletableFuture<Long> write : List.of(givenAFlushUnderWay(hasty), hasty.append(record(1, 1)))) {
                assertThatThrownBy(() -> Futures.await(write))
                        .isInstanceOf(TimeoutException.class)
                        .hasMessageContaining("has not written to topic-");
            }
            broker.disk.complete(null);
        }
    }

    @Test
    void aFullBufferRefusesAtOnceAndTakesRecordsAgainWhenItHasBeenWritten() {
        givenAFlushUnderWay(appender);
        CompletableFuture<Long> large = appender.append(record(0, Appender.BUFFER_BYTES - 1000));

        assertThatThrownBy(() -> Futures.await(appender.append(record(0, 1000))))
                .isInstanceOf(BufferExhaustedException.class);

        broker.disk.complete(null);
        Futures.await(large);
        assertThat(Futures.await(appender.append(record(0, 1000)))).isEqualTo(2);
    }

    @Test
    void closingWritesWhatWaitsAndRefusesMore() {
        CompletableFuture<Long> last = appender.append(record(0, 1));

        appender.close();

        assertThat(last).isCompletedWithValue(0L);
        assertThatThrownBy(() -> Futures.await(appender.append(record(0, 1)))).hasMessage("the node is stopping");
    }

    private CompletableFuture<Long> givenAFlushUnderWay(Appender through) {
        broker.disk = new CompletableFuture<>();
        CompletableFuture<Long> write = through.append(record(0, 1));
        await().until(() -> broker.calls.get() == 1);
        return write;
    }

    private static ProducerRecord<byte[], byte[]> record(int partition, int bytes) {
        return new ProducerRecord<>("topic", partition, null, new byte[bytes]);
    }

    private static final class MemoryBroker implements LocalBroker {
        final Set<Integer> notLed = ConcurrentHashMap.newKeySet();
        final AtomicInteger calls = new AtomicInteger();
        final List<Integer> batches = new CopyOnWriteArrayList<>();
        volatile CompletableFuture<Void> disk = CompletableFuture.completedFuture(null);
        private final Map<Integer, List<ProducerRecord<byte[], byte[]>>> logs = new ConcurrentHashMap<>();

        List<ProducerRecord<byte[], byte[]>> log(int partition) {
            return logs.computeIfAbsent(partition, absent -> new CopyOnWriteArrayList<>());
        }

        @Override
        public OptionalLong append(TopicPartition partition, List<ProducerRecord<byte[], byte[]>> records) {
            OptionalLong first = end(partition);
            if (first.isPresent()) {
                calls.incrementAndGet();
                Futures.await(disk);
                batches.add(records.size());
                log(partition.partition()).addAll(records);
            }
            return first;
        }

        @Override
        public OptionalLong end(TopicPartition partition) {
            return notLed.contains(partition.partition())
                    ? OptionalLong.empty()
                    : OptionalLong.of(log(partition.partition()).size());
        }
    }
}
