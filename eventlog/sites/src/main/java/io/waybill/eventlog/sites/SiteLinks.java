package io.waybill.eventlog.sites;

import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.eventlog.sites.rules.SiteProblems;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Reaches other sites while their links are up. No method blocks. */
public interface SiteLinks {
    /** Makes a call that is neither queued nor repeated. Without a link it soon fails with {@link SiteProblems#LINK_DOWN}. */
    CompletableFuture<SpecificRecord> call(String site, SpecificRecord request);

    /** Describes the links to the other sites, and to any that has gone while messages still wait for it. */
    CompletableFuture<LinkList> list();

    /** Describes the link to a site, which need not be linked any more. */
    CompletableFuture<LinkInfo> show(String site);

    /** Completes when the link keeps to the limits that have been logged. */
    CompletableFuture<?> applyLimits(String site);

    /** Has the link try at once the items that the site has refused, if this node has its connection. */
    void retryRefused(String site);
}
