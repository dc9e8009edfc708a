package io.waybill.ops.console;

import io.waybill.cluster.ClusterService;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.fs.FolderService;
import io.waybill.hub.HubService;
import io.waybill.pkg.PackageService;
import io.waybill.spool.SpoolService;

/** The services of a site, as any of its nodes sees them. */
public record SiteServices(
        SiteNames names,
        SpoolService spools,
        Links links,
        PackageService packages,
        HubService hubs,
        ClusterService clusters,
        FolderService filesets) {}
