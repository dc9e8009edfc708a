package io.waybill.http.site;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.everywhere;

import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.TagSite;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;

/** Serves the routes under {@code /v1/sites}, which show and change the rights and tags of other sites. */
public final class RosterRoutes implements RouteTable.Group {
    private static final String SITE = "/v1/sites/:name";

    private final SiteService sites;

    public RosterRoutes(SiteService sites) {
        this.sites = sites;
    }

    @Override
    public void mount(RouteTable routes) {
        RouteRight reader = everywhere(READ, SiteRulebook.NAME);
        routes.get(
                "/v1/sites",
                reader,
                http -> HttpResponses.answer(http, sites.roster().list(new QueryString(http, "tag").text("tag"))));
        routes.get(
                SITE, reader, http -> HttpResponses.answer(http, sites.roster().show(QueryString.nameOnly(http))));
        routes.command(SITE + "/allow", sites.service(), AllowSite.class, SiteInfo.class);
        routes.command(SITE + "/deny", sites.service(), DenySite.class, SiteInfo.class);
        routes.command(SITE + "/tag", sites.service(), TagSite.class, SiteInfo.class);
    }
}
