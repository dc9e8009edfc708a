package io.waybill.eventlog.sites.link;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/** Publishes the links' metrics. A scrape must not wait for Kafka, so the gauges show values that are a few seconds old. */
final class LinkGauges {
    private static final Duration REFRESH = Duration.ofSeconds(5);

    private final Host host;
    private final Map<String, ToDoubleFunction<LinkInfo>> figures;

    /** Holds, for each site, what removes its gauges. */
    private final Map<String, List<Runnable>> removals = new HashMap<>();

    private volatile Map<String, LinkInfo> latest = Map.of();
    private boolean reading;

    private LinkGauges(Host host) {
        this.host = host;
        figures = Map.of(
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
    }

    /** Call this on the links' thread. A site has gauges for as long as the reader lists it. */
    static void register(Host host, Timers loop, Supplier<CompletableFuture<LinkList>> reader) {
        LinkGauges gauges = new LinkGauges(host);
        gauges.refresh(loop, reader);
        loop.every(REFRESH, () -> gauges.refresh(loop, reader));
    }

    private void refresh(Timers loop, Supplier<CompletableFuture<LinkList>> reader) {
        if (!reading) {
            reading = true;
            Futures.attempt(reader)
                    .whenCompleteAsync(
                            (list, failure) -> {
                                reading = false;
                                latest = failure != null
                                        ? Map.of()
                                        : list.getLinks().stream()
                                                .filter(link -> !link.getSite().equals(SiteNames.LOCAL))
                                                .collect(Collectors.toMap(LinkInfo::getSite, link -> link));
                                if (failure == null) {
                                    followSites();
                                }
                            },
                            loop);
        }
    }

    private void followSites() {
        Lists.minus(List.copyOf(removals.keySet()), List.copyOf(latest.keySet()))
                .forEach(gone -> requireNonNull(removals.remove(gone)).forEach(Runnable::run));
        for (String site : latest.keySet()) {
            removals.computeIfAbsent(
                    site,
                    absent -> figures.entrySet().stream()
                            .map(figure ->
                                    host.gauge(figure.getKey(), () -> value(site, figure.getValue()), "site", site))
                            .toList());
        }
    }

    private double value(String site, ToDoubleFunction<LinkInfo> figure) {
        LinkInfo link = latest.get(site);
        return link == null ? Double.NaN : figure.applyAsDouble(link);
    }
}
