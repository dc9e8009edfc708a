package io.waybill.eventlog.chunks;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.line.BandwidthEstimator;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ChunkPipelineTest {
    private final AtomicLong nanos = new AtomicLong();
    private final List<List<Integer>> calls = new ArrayList<>();

    private List<CompletableFuture<ChunkRef>> move(long bytesPerSecond, int failAt, IntStream sizes) {
        ChunkPipeline<ChunkRef> relay =
                new ChunkPipeline<>(ChunkPipeline.Pace.of(new BandwidthEstimator(nanos::get)), chunks -> {
                    calls.add(chunks.stream().map(ChunkRef::getSize).toList());
                    nanos.addAndGet(Chunks.totalBytes(chunks) * 1_000_000_000L / bytesPerSecond);
                    if (calls.size() == failAt) {
                        throw new IllegalStateException("the line is down");
                    }
                    return completedFuture(chunks);
                });
        return relay.move(sizes.mapToObj(size -> Chunks.refOf(new byte[size])).toList());
    }

    @Test
    void onAThinLineACallIsTwoSecondsOrASingleChunk() {
        move(8000, 0, IntStream.of(60_000, 5000, 5000, 5000, 5000, 90_000, 100));

        assertThat(calls)
                .containsExactly(
                        List.of(60_000), List.of(5000, 5000, 5000), List.of(5000), List.of(90_000), List.of(100));
    }

    @Test
    void onAFastLineCallsSoonHaveTheirFullSize() {
        move(100_000_000, 0, IntStream.generate(() -> 65_536).limit(150));

        assertThat(calls).extracting(List::size).containsExactly(1, 20, 64, 64, 1);
    }

    @Test
    void afterAFailureNoCallIsMadeAndNobodyIsLeftWaiting() {
        assertThat(move(8000, 2, IntStream.of(60_000, 60_001, 60_002)))
                .extracting(CompletableFuture::isCompletedExceptionally)
                .containsExactly(false, true, true);
        assertThat(calls).hasSize(2);
    }
}
