package io.waybill.ops.console;

import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.host.Host;
import io.waybill.http.RouteTable;
import java.util.List;

/** Mounts the console's files, and its private routes under {@code /console}, which are no part of the public API. */
public final class WebConsole implements RouteTable.Group {
    private final List<RouteTable.Group> parts;

    public WebConsole(Host host, SiteServices site, MeterRegistry meters) {
        parts = List.of(
                new StaticFileRoutes(),
                new MetricTrends(meters, host.timers()),
                new PastStateRoutes(site),
                new FileBrowserRoutes(site.filesets(), host.blockingExecutor()));
    }

    @Override
    public void mount(RouteTable routes) {
        parts.forEach(part -> part.mount(routes));
    }
}
