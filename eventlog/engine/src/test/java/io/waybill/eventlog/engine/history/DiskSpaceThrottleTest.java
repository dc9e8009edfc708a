package io.waybill.eventlog.engine.history;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DiskSpaceThrottleTest {
    private static final long MIB = 1 << 20;

    private long free;
    private long replaced;
    private long deleted;

    /** As Kafka, which gives back what was deleted only after a while. */
    private final DiskSpaceThrottle room = new DiskSpaceThrottle("the disk", () -> free, time -> {
        free += deleted;
        deleted = 0;
    });

    private void settle() {
        deleted += replaced;
        replaced = 0;
    }

    @ParameterizedTest
    @CsvSource({"40,24", "200,104", "250,128"})
    void aGigabyteIsMovedThroughLittleRoomAndAMarginStaysFree(long freeMib, long marginMib) {
        free = freeMib * MIB;
        for (int chunk = 0; chunk < 4096; chunk++) {
            room.take(MIB / 4, this::settle);
            free -= MIB / 4;
            replaced += MIB / 4;
            assertThat(free).isGreaterThanOrEqualTo(marginMib * MIB);
        }
    }

    @Test
    void whereNoRoomComesItRefusesByName() {
        free = 20 * MIB;
        assertThatThrownBy(() -> room.take(1, this::settle)).hasMessageContaining("the disk has 20 MiB free");
    }
}
