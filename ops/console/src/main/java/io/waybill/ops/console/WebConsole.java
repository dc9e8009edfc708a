package io.waybill.ops.console;

import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.host.Host;
import io.waybill.http.RouteTable;
import java.util.List;

/** The console's files, and the routes under {@code /console} that only it calls. Those are no part of the public API. */
public final class WebConsole implements RouteTable.Group {
    private final List<RouteTable.Group> parts;

    public WebConsole(Host host, SiteServices site, MeterRegistry meters) {
        parts = List.of(
                new PageFiles(),
                new Trends(meters, host.timers()),
                new PastRoutes(site),
                new FileRoutes(site.filesets(), host.blockingExecutor()));
    }

    @Override
    public void mount(RouteTable routes) {
        parts.forEach(part -> part.mount(routes));
    }
}
