package io.waybill.eventlog.text;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SizesTest {
    @ParameterizedTest
    @CsvSource({
        "0,0",
        "77,77",
        "77B,77",
        "512k,524288",
        "10MB,10485760",
        "10 mb,10485760",
        "1GiB,1073741824",
        "1Gi,1073741824",
        "1.5K,1536",
        "0.0001k,1",
        "999999999999T,9223372036854775807"
    })
    void asPeopleTypeThem(String text, long expected) {
        assertThat(Sizes.parse(text)).contains(expected);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "MB", "-1", "1.5", "1,5G", "10Mbit", "1e6", "1G1M"})
    void whatIsUnclearIsNone(String text) {
        assertThat(Sizes.parse(text)).isEmpty();
    }
}
