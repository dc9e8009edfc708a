package io.waybill.eventlog.base;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class BackoffTest {
    private static final Backoff BACKOFF = Backoff.ofMillis(100, 500);

    @Test
    void pausesDoubleUpToTheLimitAndStayThere() {
        assertThat(IntStream.of(0, 1, 2, 3, 64, Integer.MAX_VALUE)
                        .mapToLong(earlier -> BACKOFF.pause(earlier).toMillis()))
                .containsExactly(100L, 200L, 400L, 500L, 500L, 500L);
    }

    @Test
    void jitterTakesAtMostHalfOff() {
        assertThat(Stream.generate(() -> BACKOFF.jittered(1).toMillis()).limit(100))
                .allMatch(millis -> millis >= 100 && millis <= 200);
    }
}
