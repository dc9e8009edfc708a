package io.waybill.eventlog.sites.link;

import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/** Publishes the links' metrics. A scrape must not wait for Kafka, so the gauges show values that are a few seconds old. */
final class LinkGauges {
    private static final Duration REFRESH = Duration.ofSeconds(5);

    private volatile Map<String, LinkInfo> latest = Map.of();
    private volatile boolean reading;

    private LinkGauges() {}

    /** Call this on the links' thread. */
    static void register(Host host, Timers loop, List<String> sites, Supplier<CompletableFuture<LinkList>> reader) {
        LinkGauges gauges = new LinkGauges();
        Map<String, ToDoubleFunction<LinkInfo>> figures = Map.of(
                "waybill.link.up", link -> link.getUp() ? 1 : 0,
                "waybill.link.backlog.messages", LinkInfo::getBacklog,
                "waybill.link.backlog.bytes", LinkInfo::getBacklogBytes,
                "waybill.link.sent.bytes", LinkInfo::getSentBytes,
                "waybill.link.received.bytes", LinkInfo::getReceivedBytes,
                "waybill.link.today.bytes", LinkInfo::getTodayBytes,
                "waybill.link.held.back", link -> link.getLimit() == null ? 0 : 1,
                "waybill.link.drain.seconds",
                        link -> link.getDrainSeconds() == null ? Double.NaN : (double) link.getDrainSeconds(),
                "waybill.link.backlog.age.seconds",
                        link -> link.getOldest() == null
                                ? 0
                                : (double) Duration.between(
                                                link.getOldest(), host.timers().now())
                                        .toSeconds());
        sites.forEach(site ->
                figures.forEach((name, figure) -> host.gauge(name, () -> gauges.value(site, figure), "site", site)));
        gauges.refresh(reader);
        loop.every(REFRESH, () -> gauges.refresh(reader));
    }

    private void refresh(Supplier<CompletableFuture<LinkList>> reader) {
        if (!reading) {
            reading = true;
            Futures.attempt(reader).whenComplete((list, failure) -> {
                latest = failure != null
                        ? Map.of()
                        : list.getLinks().stream().collect(Collectors.toMap(LinkInfo::getSite, link -> link));
                reading = false;
            });
        }
    }

    private double value(String site, ToDoubleFunction<LinkInfo> figure) {
        LinkInfo link = latest.get(site);
        return link == null ? Double.NaN : figure.applyAsDouble(link);
    }
}
