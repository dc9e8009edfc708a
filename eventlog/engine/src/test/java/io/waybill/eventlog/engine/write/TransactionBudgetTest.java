package io.waybill.eventlog.engine.write;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.stream.LongStream;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class TransactionBudgetTest {
    private static final TopicPartition SOURCE = new TopicPartition("waybill.tally.commands", 0);
    private static final Duration QUICK = Duration.ofMillis(1);

    private long nanos;
    private final TransactionBudget budget = new TransactionBudget(() -> nanos);

    @Test
    void slowWorkThatComesRoundAgainGetsMoreTimeUntilTheLogIsCalm() {
        budget.recordDuration(SOURCE, 4, QUICK);
        assertThat(budget.recordDuration(SOURCE, 5, Duration.ofSeconds(20))).isFalse();
        assertThat(budget.recordDuration(SOURCE, 5, Duration.ofSeconds(20))).isTrue();
        assertThat(budget.timeout()).isEqualTo(Duration.ofSeconds(80));

        assertThat(budget.recordDuration(SOURCE, 5, Duration.ofSeconds(20))).isFalse();
        assertThat(budget.recordDuration(SOURCE, 6, QUICK)).isFalse();
        nanos += Duration.ofMinutes(10).toNanos();
        assertThat(budget.recordDuration(SOURCE, 7, QUICK)).isTrue();
        assertThat(budget.timeout()).isEqualTo(TransactionBudget.USUAL);
    }

    @Test
    void manyRecordsThatAreSlowOnlyTogetherCountToo() {
        for (int round = 0; round < 2; round++) {
            LongStream.range(0, 40).forEach(offset -> budget.recordDuration(SOURCE, offset, Duration.ofMillis(500)));
        }
        assertThat(budget.timeout()).isGreaterThan(Duration.ofSeconds(20));
    }

    @Test
    void quickWorkThatAnOutageRepeatsChangesNothing() {
        for (int round = 0; round < 5; round++) {
            LongStream.range(0, 40).forEach(offset -> budget.recordDuration(SOURCE, offset, QUICK));
        }
        assertThat(budget.timeout()).isEqualTo(TransactionBudget.USUAL);
    }
}
