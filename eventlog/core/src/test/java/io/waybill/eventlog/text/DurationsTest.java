package io.waybill.eventlog.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DurationsTest {
    @ParameterizedTest
    @CsvSource({
        "500ms,PT0.5S",
        "90d,P90D",
        "90 d,P90D",
        "1.5h,PT1H30M",
        "1h30m,PT1H30M",
        "1h 30m,PT1H30M",
        "2w,P14D",
        "PT30M,PT30M",
        "0s,PT0S"
    })
    void asPeopleTypeThem(String text, Duration expected) {
        assertThat(Durations.parse(text)).contains(expected);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "90", "d", "3M", "1y", "-1h", "-PT1H", "1,5h", "1h30", "9999999999d", "90days"})
    void whatIsUnclearIsNone(String text) {
        assertThat(Durations.parse(text)).isEmpty();
    }
}
