package io.waybill.eventlog.sites.rules;

import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.LanePage;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.LinkSummaries;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.ListLanes;
import io.waybill.avro.site.ListLinks;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.util.List;

/** Answers the reads that describe links and lanes. */
final class SiteQueries {
    private static final int MAX_HOLDS_SHOWN = 100;
    private static final int PAGE_LINKS = 250;
    private static final int PAGE_LANES = 500;

    private SiteQueries() {}

    static LinkSummary show(LinkView stream) {
        return summaryOf(stream.link, stream.view);
    }

    static LinkSummaries list(ListLinks query, View view) {
        Key<LinkState> all = SiteTables.LINKS;
        List<LinkState> links = view.scan(
                all,
                query.getAfter().isEmpty() ? all : all.and(query.getAfter()).next(),
                PAGE_LINKS);
        return new LinkSummaries(
                links.stream().map(link -> summaryOf(link, view)).toList(),
                links.size() < PAGE_LINKS ? null : links.get(PAGE_LINKS - 1).getSite());
    }

    static LanePage lanes(ListLanes query, LinkView stream) {
        Key<LaneState> all = stream.rows(SiteTables.LANES);
        Key<LaneState> from = query.getAfter() == null
                ? all
                : stream.rows(SiteTables.LANES, query.getAfter()).next();
        return new LanePage(stream.view.scan(all, from, PAGE_LANES).stream()
                .map(stream::forPresentSite)
                .toList());
    }

    private static LinkSummary summaryOf(LinkState link, View view) {
        Key<ItemsHeld> holds = SiteTables.HOLDS.and(link.getSite());
        return new LinkSummary(
                link,
                link.getMessages() + link.getOthers() == 0 ? List.of() : view.scan(holds, holds, MAX_HOLDS_SHOWN));
    }
}
