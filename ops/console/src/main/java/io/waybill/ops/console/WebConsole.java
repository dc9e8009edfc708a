package io.waybill.ops.console;

import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.cluster.Clusters;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Warnings;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.fs.Filesets;
import io.waybill.http.RouteTable;
import io.waybill.hub.Hubs;
import io.waybill.longhaul.LongHaul;
import io.waybill.pkg.Packages;
import io.waybill.spool.Spools;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** The console's files, and the routes under {@code /console} that only it calls. Those are no part of the public API. */
public final class WebConsole implements RouteTable.Group {
    /** The services, as any node sees them. */
    public record Site(
            SiteNames names,
            Spools spools,
            LongHaul links,
            Packages packages,
            Hubs hubs,
            Clusters clusters,
            Filesets filesets) {}

    /** The probe fails, with the reason, unless the node could take a write. */
    public record ThisNode(
            String address, Supplier<CompletableFuture<Void>> probe, Warnings warnings, MeterRegistry meters) {}

    private final List<RouteTable.Group> parts;

    public WebConsole(Host host, Site site, ThisNode node) {
        parts = List.of(
                new PageFiles(),
                new Attention(host, site, new NodeConcerns(host, node, site.packages(), site.hubs())),
                new Trends(node.meters(), host.timers()),
                new PastRoutes(site),
                new FileRoutes(site.filesets(), host.blockingExecutor()));
    }

    @Override
    public void mount(RouteTable routes) {
        parts.forEach(part -> part.mount(routes));
    }
}
