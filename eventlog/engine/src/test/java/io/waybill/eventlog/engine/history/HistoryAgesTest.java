package io.waybill.eventlog.engine.history;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.engine.chunks.ChunkPins;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HistoryAgesTest {
    private static final Duration KEEP = Duration.ofDays(3);

    @TempDir
    Path folder;

    private HistoryAges open() {
        return new HistoryAges(folder.resolve("ages"));
    }

    @Test
    void aMarkAgesWithTheTimeThatTheNodeRunsWhateverTheClockSays() throws IOException {
        for (long day = 0; day < 10; day++) {
            HistoryAges ages = open();
            ages.mark(
                    day % 2 == 0 ? Instant.EPOCH : Instant.parse("2099-01-01T00:00:00Z"),
                    Map.of(ChunkPins.PARTITION, day));
            ages.pass(Duration.ofDays(1));
            ages.save(KEEP);
            assertThat(open().olderThan(KEEP).map(mark -> mark.getEnds().get("waybill.pins-0")))
                    .isEqualTo(Optional.of(day - 2).filter(old -> old >= 0));
        }
        assertThat(open().olderThan(KEEP.plusDays(1))).isEmpty();
    }

    @Test
    void noFlippedBitMakesAMarkOlder() throws IOException {
        HistoryAges ages = open();
        ages.mark(Instant.EPOCH, Map.of(ChunkPins.PARTITION, 1L));
        ages.pass(Duration.ofDays(1));
        ages.save(KEEP);
        byte[] whole = Files.readAllBytes(folder.resolve("ages"));
        for (int bit = 8 * (whole.length - 70); bit < 8 * whole.length; bit++) {
            byte[] damaged = whole.clone();
            damaged[bit / 8] ^= (byte) (1 << bit % 8);
            Files.write(folder.resolve("ages"), damaged);
            assertThat(open().olderThan(Duration.ofDays(1).plusMillis(1))).isEmpty();
        }
    }

    @Test
    void withADamagedFileNothingCountsAsOld() throws IOException {
        Files.writeString(folder.resolve("ages"), "not Avro");
        assertThat(open().olderThan(Duration.ZERO)).isEmpty();
    }
}
