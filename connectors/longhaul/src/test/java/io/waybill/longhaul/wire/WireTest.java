package io.waybill.longhaul.wire;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Slice;
import io.waybill.schemas.FirstLayout;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.SchemaNormalization;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WireTest {
    /** Frames carry no schema. If this fails, raise the version and keep speaking the old one to older peers. */
    @Test
    void theFramesOfEachVersionNeverChange() {
        assertThat(Stream.of(FirstLayout.strip(Frame.getClassSchema()), Frame.getClassSchema())
                        .map(SchemaNormalization::parsingFingerprint64))
                .containsExactly(-4906971267237120028L, 1527353771327361018L);
    }

    /** A line of that many bytes a second and 100 ms of round trip, on a simulated clock, with an endless backlog. */
    @ParameterizedTest
    @ValueSource(ints = {200_000, 2_000_000, 40_000_000})
    void bulkFramesFillTheLineWithoutQueueingMuchOnIt(int bytesPerSecond) {
        long roundTrip = 100_000_000;
        AtomicLong now = new AtomicLong();
        AtomicLong busyUntil = new AtomicLong();
        Deque<Long> acknowledgements = new ArrayDeque<>();
        BulkLane lane = new BulkLane(
                slice -> acknowledgements.add(busyUntil.updateAndGet(free -> Math.max(free, now.get())
                                + ((Slice) slice).getData().remaining() * 1_000_000_000L / bytesPerSecond)
                        + roundTrip),
                now::get);
        byte[] frame = new byte[1 << 20];
        new Random(1).nextBytes(frame);
        int frames = Math.max(4, bytesPerSecond / 400_000);
        IntStream.range(0, frames).forEach(each -> lane.offer(frame));
        long longestQueue = 0;
        while (!acknowledgements.isEmpty()) {
            now.set(acknowledgements.remove());
            lane.onTaken();
            longestQueue = Math.max(longestQueue, busyUntil.get() - now.get());
        }
        assertThat(Duration.ofNanos(longestQueue)).isLessThan(Duration.ofMillis(600));
        assertThat((double) frames * frame.length * 1e9 / (double) now.get()).isGreaterThan(0.7 * bytesPerSecond);
    }
}
