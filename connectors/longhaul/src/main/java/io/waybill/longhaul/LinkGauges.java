package io.waybill.longhaul;

import io.waybill.avro.link.LinkInfo;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.net.EventLoop;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/** Publishes one link's metrics. A scrape must not wait for Kafka, so the gauges show values that are a few seconds old. */
final class LinkGauges {
    private static final Duration REFRESH = Duration.ofSeconds(5);

    private volatile @Nullable LinkInfo latest;

    private LinkGauges() {}

    /** Call this on the event loop. */
    static void register(Host host, EventLoop loop, String site, Supplier<CompletableFuture<LinkInfo>> reader) {
        LinkGauges gauges = new LinkGauges();
        Map<String, ToDoubleFunction<LinkInfo>> figures = Map.of(
                "waybill.link.up",
                link -> link.getUp() ? 1 : 0,
                "waybill.link.backlog.messages",
                LinkInfo::getBacklog,
                "waybill.link.backlog.bytes",
                LinkInfo::getBacklogBytes,
                "waybill.link.sent.bytes",
                LinkInfo::getSentBytes,
                "waybill.link.received.bytes",
                LinkInfo::getReceivedBytes,
                "waybill.link.today.bytes",
                LinkInfo::getTodayBytes,
                "waybill.link.held.back",
                link -> link.getLimit() == null ? 0 : 1,
                "waybill.link.drain.seconds",
                link -> link.getDrainSeconds() == null ? Double.NaN : (double) link.getDrainSeconds(),
                "waybill.link.backlog.age.seconds",
                link -> link.getOldest() == null
                        ? 0
                        : (double)
                                Duration.between(link.getOldest(), host.timers().now())
                                        .toSeconds());
        figures.forEach((name, figure) -> host.gauge(name, () -> gauges.value(figure), "site", site));
        Runnable refresh = () -> reader.get().whenComplete((link, failure) -> gauges.latest = link);
        refresh.run();
        loop.every(REFRESH, refresh);
    }

    private double value(ToDoubleFunction<LinkInfo> figure) {
        LinkInfo link = latest;
        return link == null ? Double.NaN : figure.applyAsDouble(link);
    }
}
