package io.waybill.eventlog.decide;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.schemas.SchemaCatalog;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class WitnessedRowsTest {
    private final ServiceCodec formats = new ServiceCodec(Tally.RULES, new SchemaCatalog());

    /** A copy is taken at a random point, and catches up from a log that has dropped its deletions up to another. */
    @Test
    void aCopyThatKeepsADeletedRowKnowsIt() {
        int stale = 0;
        for (int seed = 0; seed < 300; seed++) {
            Random random = new Random(seed);
            MemoryRows live = new MemoryRows();
            List<Map.Entry<byte[], Optional<byte[]>>> log = new ArrayList<>();
            WitnessedRows rows = new WitnessedRows(logging(live, log), formats);
            MemoryRows copy = live;
            int copied = 0;
            int copyAfter = random.nextInt(20);
            for (int record = 0; record < 20; record++) {
                rows.beginRecord();
                for (int change = 0; change < 3; change++) {
                    rows.put(
                            Tally.TOTALS.and(random.nextInt(12)).bytes(),
                            random.nextInt(3) == 0 ? null : new byte[] {1});
                }
                if (record == copyAfter) {
                    copy = live.copy();
                    copied = log.size();
                }
            }
            int forgotten = random.nextInt(log.size());
            for (int offset = copied; offset < log.size(); offset++) {
                byte[] key = log.get(offset).getKey();
                boolean compacted = offset < forgotten
                        && (log.get(offset).getValue().isEmpty()
                                || log.subList(offset + 1, log.size()).stream()
                                        .anyMatch(later -> Arrays.equals(later.getKey(), key)));
                if (!compacted) {
                    copy.put(key, log.get(offset).getValue().orElse(null));
                }
            }
            boolean differs = !keysOf(copy).equals(keysOf(live));
            assertThat(new WitnessedRows(copy, formats).hasMissedDeletions())
                    .as("seed " + seed)
                    .isEqualTo(differs);
            stale += differs ? 1 : 0;
        }
        assertThat(stale).isBetween(50, 250);
    }

    private static List<ByteBuffer> keysOf(Rows rows) {
        List<ByteBuffer> keys = new ArrayList<>();
        rows.forEach(row -> keys.add(ByteBuffer.wrap(row.key())));
        return keys;
    }

    private static Rows logging(Rows rows, List<Map.Entry<byte[], Optional<byte[]>>> log) {
        return new Rows() {
            @Override
            public byte @Nullable [] get(byte[] key) {
                return rows.get(key);
            }

            @Override
            public void put(byte[] key, byte @Nullable [] value) {
                log.add(Map.entry(key, Optional.ofNullable(value)));
                rows.put(key, value);
            }

            @Override
            public void scan(byte[] from, byte[] to, Predicate<Row> visitor) {
                rows.scan(from, to, visitor);
            }
        };
    }
}
