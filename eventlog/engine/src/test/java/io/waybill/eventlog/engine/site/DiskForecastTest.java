package io.waybill.eventlog.engine.site;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.util.Optional;
import java.util.function.LongUnaryOperator;
import org.junit.jupiter.api.Test;

class DiskForecastTest {
    private static final long GIB = 1L << 30;

    private static Optional<String> afterTwoDays(LongUnaryOperator roomAtHour) {
        DiskForecast outlook = new DiskForecast(1000 * GIB);
        Optional<Warning> last = Optional.empty();
        for (long hour = 0; hour <= 48; hour++) {
            last = outlook.review(roomAtHour.applyAsLong(hour), Duration.ofHours(hour));
        }
        return last.map(Warning::cause);
    }

    @Test
    void theLastFifthOfASmallDiskIsReported() {
        assertThat(new DiskForecast(10 * GIB).review(3 * GIB, Duration.ZERO)).isEmpty();
        assertThat(new DiskForecast(10 * GIB).review(GIB, Duration.ZERO).map(Warning::cause))
                .contains("the disk has room for 1024 MiB more, which is 10% of it");
    }

    @Test
    void aSteadyLossIsReportedDaysAheadAndOneLargeUploadIsNot() {
        assertThat(afterTwoDays(hour -> (496 - 2 * hour) * GIB))
                .contains("at its present rate the disk is full in about 8 days");
        assertThat(afterTwoDays(hour -> (hour < 40 ? 496 : 100) * GIB)).isEmpty();
    }

    @Test
    void theNoticeIsThirtyDays() {
        assertThat(afterTwoDays(hour -> (48 + 29 * 24 - hour) * GIB))
                .contains("at its present rate the disk is full in about 29 days");
        assertThat(afterTwoDays(hour -> (48 + 31 * 24 - hour) * GIB)).isEmpty();
    }

    @Test
    void aForecastReachesOnlyAsFarAsItsSamplesAllow() {
        DiskForecast soon = new DiskForecast(GIB);
        DiskForecast later = new DiskForecast(100 * GIB);
        for (long second = 0; second <= 60; second += 2) {
            soon.review(GIB - (second << 20), Duration.ofSeconds(second));
            later.review(100 * GIB - (second << 20), Duration.ofSeconds(second));
        }
        assertThat(soon.timeLeft().orElseThrow()).isBetween(Duration.ofSeconds(960), Duration.ofSeconds(972));
        assertThat(later.timeLeft()).isEmpty();
    }
}
