package io.waybill.eventlog.sites.link;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.SetLink;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.LinkLog;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class LinkMeterTest {
    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final LinkLog links = new SiteService(host, new SiteNames("ship", List.of("shore")), 1).log();
    private final MemoryService log = host.service(SiteRulebook.RULES);
    private final List<TrafficLimits> told = new ArrayList<>();
    private final LinkMeter meter = start();

    private LinkMeter start() {
        LinkMeter started = new LinkMeter(host, links, "shore", told::add);
        host.every(Duration.ofSeconds(1), started::tick);
        return started;
    }

    private void pass(int seconds) {
        clock.pass(Duration.ofSeconds(seconds));
    }

    @Test
    void nothingMayCrossUntilTheLimitsAreKnown() {
        log.setReachable(false);
        pass(5);
        assertThat(meter.limits().allows(SendPriority.URGENT)).isFalse();

        log.setReachable(true);
        pass(2);
        assertThat(told).last().isEqualTo(TrafficLimits.UNLIMITED);
    }

    @Test
    void aSpentBudgetHoldsForTheNextProcessAndEndsAtMidnight() {
        log.call("shore", new SetLink(null, 10_000L, null));
        pass(2);
        meter.add(6000, 5000);
        pass(2);
        LinkMeter next = start();
        pass(2);
        assertThat(Stream.of(SendPriority.URGENT, SendPriority.NORMAL).map(next.limits()::allows))
                .containsExactly(true, false);

        clock.pass(Duration.between(
                        clock.now(), clock.now().truncatedTo(ChronoUnit.DAYS).plus(Duration.ofDays(1)))
                .plusSeconds(1));
        assertThat(told).last().isEqualTo(new TrafficLimits(0, 10_000, false));
    }

    @Test
    void aCountWhoseAnswerIsLostIsMadeOnce() {
        log.call("shore", new SetLink(null, 1_000_000L, null));
        pass(2);
        log.loseNextAnswer();
        meter.add(5000, 0);
        for (int second = 0; second < 5; second++) {
            pass(1);
            assertThat(meter.traffic().getSentBytes()).isEqualTo(5000);
        }
        assertThat(links.show("shore").join().getLink().getTraffic().getSentBytes())
                .isEqualTo(5000);
    }
}
