package io.waybill.eventlog.sites;

import io.waybill.avro.site.LaneId;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import java.util.List;

/** Acts for a service on a change of the roster. A method may block, and is called again if it fails. */
public interface RosterListener {
    /**
     * Sends sites the things that they have gained the right to, some of which may have been denied since.
     *
     * @param joined whether the site has just joined, and so may lack even what once came from a site of its name
     */
    void onRightsGained(List<SiteRights> gains, boolean joined);

    /** Returns whether the items in a lane are no longer to go, although the site's rights would let it have them. */
    boolean withholds(String site, LaneId lane);

    /** Releases what a retired site holds here. */
    void onRetired(String site);
}
