package io.waybill.ops.cli.session;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.LocalDate;
import java.time.ZoneId;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OptionValuesTest {
    @ParameterizedTest
    @ValueSource(
            strings = {
                "2030-01-31T12:00:00Z",
                "2030-01-31 12:00Z",
                "2030-01-31t12:00z",
                "2030-01-31 12:00:00 UTC",
                "2030-01-31 13:00:00 +0100",
                "2030-01-31 07:00-05:00",
                "2030-01-31T13:00:00.000+01"
            })
    void aTimeWithAZone(String text) {
        assertThat(new OptionValues.Past().convert(text)).isEqualTo("2030-01-31T12:00:00Z");
    }

    @ParameterizedTest
    @ValueSource(strings = {"2030-01-31", "2030-01-31 00:00", "2030-01-31T00:00:00"})
    void withoutOneItIsLocal(String text) {
        assertThat(new OptionValues.Ahead().convert(text))
                .isEqualTo(LocalDate.of(2030, 1, 31)
                        .atStartOfDay(ZoneId.systemDefault())
                        .toInstant());
    }

    @ParameterizedTest
    @ValueSource(strings = {"2030-02-30 12:00", "2030-01-31 25:00", "31.01.2030", "12:00", "soon"})
    void whatIsNoTimeIsNamed(String text) {
        assertThatThrownBy(() -> new OptionValues.Past().convert(text)).hasMessageContainingAll("BadTime", text);
    }
}
