package io.waybill.ops.console;

import io.waybill.cluster.Clusters;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.fs.Filesets;
import io.waybill.hub.Hubs;
import io.waybill.longhaul.LongHaul;
import io.waybill.pkg.Packages;
import io.waybill.spool.Spools;

/** The services of a site, as any of its nodes sees them. */
public record SiteServices(
        SiteNames names,
        Spools spools,
        LongHaul links,
        Packages packages,
        Hubs hubs,
        Clusters clusters,
        Filesets filesets) {}
