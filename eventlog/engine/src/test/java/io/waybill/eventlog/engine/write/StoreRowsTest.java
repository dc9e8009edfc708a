package io.waybill.eventlog.engine.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.eventlog.decide.ServiceTopics;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.TopologyTestDriver;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.internals.WrappedStateStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StoreRowsTest {
    @TempDir
    Path folder;

    private final AtomicReference<StoreRows> rows = new AtomicReference<>();
    private final List<WeakReference<byte[]>> inputs = new ArrayList<>();

    private Consumer<StateStore> afterWrite = store -> {};

    /** Each record writes one small row under its key. */
    private TopologyTestDriver driver() {
        Topology topology = new Topology()
                .addSource("in", new ByteArrayDeserializer(), new ByteArrayDeserializer(), "in")
                .addProcessor(
                        "write",
                        () -> new ContextualProcessor<byte[], byte[], Void, Void>() {
                            @Override
                            public void process(Record<byte[], byte[]> record) {
                                inputs.add(new WeakReference<>(record.value()));
                                StoreRows.releaseInput(context());
                                rows.set(new StoreRows(context().getStateStore(ServiceTopics.STORE)));
                                rows.get().put(record.key(), new byte[1]);
                                afterWrite.accept(context().getStateStore(ServiceTopics.STORE));
                            }
                        },
                        "in")
                .addStateStore(StoreRows.builder(), "write");
        Properties settings = new Properties();
        settings.put(StreamsConfig.STATE_DIR_CONFIG, folder.toString());
        return new TopologyTestDriver(topology, settings);
    }

    @Test
    void aCachedRowDoesNotHoldOnToTheRecordThatWroteIt() {
        try (TopologyTestDriver driver = driver()) {
            for (byte key = 20; key < 23; key++) {
                driver.createInputTopic("in", new ByteArraySerializer(), new ByteArraySerializer())
                        .pipeInput(new byte[] {key}, new byte[500_000]);
            }
            await().until(() -> {
                System.gc();
                return inputs.get(0).get() == null;
            });
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {100, 40_000})
    void aScanShowsNoDeletedRowThoughTheCacheIsWrittenOutMeanwhile(int count) {
        List<Integer> seen = new ArrayList<>();
        afterWrite = store -> {
            Runnable writeOut = ((WrappedStateStore<?, ?, ?>) store)::flushCache;
            IntStream.range(0, count).forEach(number -> rows.get().put(keyOf(number), new byte[1]));
            writeOut.run();
            IntStream.range(1, count - 1).forEach(number -> rows.get().put(keyOf(number), null));
            rows.get().scan(keyOf(0), keyOf(count), row -> {
                writeOut.run();
                return seen.add(ByteBuffer.wrap(row.key()).getInt(1));
            });
        };

        try (TopologyTestDriver driver = driver()) {
            driver.createInputTopic("in", new ByteArraySerializer(), new ByteArraySerializer())
                    .pipeInput(new byte[] {20}, new byte[] {1});
        }

        assertThat(seen).containsExactly(0, count - 1);
    }

    private static byte[] keyOf(int number) {
        return ByteBuffer.allocate(5).put((byte) 21).putInt(number).array();
    }

    /** It fails when an upgrade of Kafka Streams has moved what the flush reaches for. */
    @Test
    void aFlushPutsAFewRowsOnTheDisk() throws IOException {
        try (TopologyTestDriver driver = driver()) {
            driver.createInputTopic("in", new ByteArraySerializer(), new ByteArraySerializer())
                    .pipeInput(new byte[] {20}, new byte[] {1});
            assertThat(tables()).isZero();
            rows.get().flush();
            assertThat(tables())
                    .as("one for the rows, and one for their offset")
                    .isEqualTo(2);
        }
    }

    private long tables() throws IOException {
        try (Stream<Path> files = Files.walk(folder)) {
            return files.filter(file -> file.toString().endsWith(".sst")).count();
        }
    }
}
