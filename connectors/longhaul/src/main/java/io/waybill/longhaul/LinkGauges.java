package io.waybill.longhaul;

import io.micrometer.core.instrument.Gauge;
import io.waybill.avro.link.LinkInfo;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.runtime.Engine;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/** One link's metrics. A scrape must not wait for Kafka, so they show a reading that is a few seconds old. */
final class LinkGauges {
    private static final Duration REFRESH = Duration.ofSeconds(5);

    private volatile @Nullable LinkInfo latest;

    private LinkGauges() {}

    /** Call it on the loop. */
    static void register(Engine engine, Loop loop, String site, Supplier<CompletableFuture<LinkInfo>> reader) {
        LinkGauges gauges = new LinkGauges();
        Map<String, ToDoubleFunction<LinkInfo>> figures = Map.of(
                "waybill.link.up",
                link -> link.getUp() ? 1 : 0,
                "waybill.link.backlog.messages",
                LinkInfo::getBacklog,
                "waybill.link.backlog.bytes",
                LinkInfo::getBacklogBytes,
                "waybill.link.backlog.age.seconds",
                link -> link.getOldest() == null
                        ? 0
                        : (double) Duration.between(
                                        link.getOldest(), engine.clock().instant())
                                .toSeconds());
        figures.forEach((name, figure) -> Gauge.builder(name, () -> gauges.value(figure))
                .tag("site", site)
                .register(engine.meters()));
        Runnable refresh = () -> reader.get().whenComplete((link, failure) -> gauges.latest = link);
        refresh.run();
        loop.every(REFRESH, refresh);
    }

    private double value(ToDoubleFunction<LinkInfo> figure) {
        LinkInfo link = latest;
        return link == null ? Double.NaN : figure.applyAsDouble(link);
    }
}
