package io.waybill.longhaul.wire;

import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.settings.LinkSettings;

/** Holds what the dialling and the listening side of a node's links share. */
public final class LinkWire {
    final Host host;
    final EventLoop loop;
    final SiteService sites;
    final LinkSettings settings;
    final FleetKeys keys;
    final LinkTls tls;
    final LinkGreetings greetings;

    public LinkWire(
            Host host,
            EventLoop loop,
            SiteService sites,
            LinkSettings settings,
            FleetKeys keys,
            PartialMessageStore partials) {
        this.host = host;
        this.loop = loop;
        this.sites = sites;
        this.settings = settings;
        this.keys = keys;
        tls = new LinkTls(settings);
        greetings = new LinkGreetings(sites, settings, partials);
    }
}
