package io.waybill.ops.console;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.waybill.eventlog.testkit.ManualTimers;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

class MetricTrendsTest {
    private static final Duration TICK = Duration.ofSeconds(5);

    private final MeterRegistry meters = new SimpleMeterRegistry();
    private final ManualTimers timers = new ManualTimers();
    private final MetricTrends trends = new MetricTrends(meters, timers);

    private AtomicReference<Double> gauge(String name, String site) {
        AtomicReference<Double> value = new AtomicReference<>(0.0);
        meters.gauge(name, Tags.of("site", site), value, AtomicReference::get);
        return value;
    }

    @Test
    void aTotalBecomesARateThatNoGapOrRestartDistorts() {
        AtomicReference<Double> sent = gauge("waybill.link.sent.bytes", "shore");
        for (double total : new double[] {1_000_000, 1_000_500, Double.NaN, 1_000_600, 0, 50}) {
            sent.set(total);
            timers.pass(TICK);
        }
        assertThat(trends.pointsFor("5m").get("sent")).containsExactly(0.0, 100.0, 0.0, 20.0, 0.0, 10.0);
    }

    @Test
    void aBacklogIsSummedOverLinksAndALongSpanKeepsItsPeak() {
        AtomicReference<Double> shore = gauge("waybill.link.backlog.messages", "shore");
        AtomicReference<Double> office = gauge("waybill.link.backlog.messages", "office");
        shore.set(7.0);
        office.set(2.0);
        timers.pass(TICK);
        shore.set(0.0);
        office.set(1.0);
        timers.pass(Duration.ofMinutes(30));

        assertThat(trends.pointsFor("5m").get("backlog")).hasSize(60).containsOnly(1.0);
        assertThat(trends.pointsFor("1h").get("backlog")).hasSize(30).startsWith(9.0, 1.0);
        assertThat(trends.pointsFor("1d").get("backlog")).containsExactly(9.0);
    }

    @Test
    void anotherSpanIsRefused() {
        assertThatThrownBy(() -> trends.pointsFor("1y")).hasMessageContaining("5m, 1h or 1d");
    }
}
