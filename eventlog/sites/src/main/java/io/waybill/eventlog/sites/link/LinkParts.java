package io.waybill.eventlog.sites.link;

import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.SiteService;
import java.util.random.RandomGenerator;

/** Holds what all links of a node share. Only the thread of the timers may use the dialects and the randomness. */
record LinkParts(
        Timers loop,
        Host host,
        SiteService sites,
        Dialer dialer,
        LinkChannel.KnownDialects dialects,
        RandomGenerator random) {
    String ownSite() {
        return sites.names().own();
    }

    /** Returns whether this node manages the link to a site, which it does while it owns the stream to that site. */
    boolean manages(String site) {
        return sites.service().owns(site);
    }
}
