package io.waybill.http.site;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.everywhere;

import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.InvitationInfo;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.JoinParent;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.SetAddresses;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.longhaul.Joiner;

/** Serves the routes under {@code /v1/sites}, which show, invite and retire other sites and change their rights, and the route that joins a parent. */
public final class RosterRoutes implements RouteTable.Group {
    private static final String SITE = "/v1/sites/:name";

    private final SiteService sites;
    private final Joiner joiner;

    public RosterRoutes(SiteService sites, Joiner joiner) {
        this.joiner = joiner;
        this.sites = sites;
    }

    @Override
    public void mount(RouteTable routes) {
        RouteRight reader = everywhere(READ, SiteRulebook.NAME);
        routes.get(
                "/v1/sites",
                reader,
                http -> HttpResponses.answer(http, sites.directory().list(new QueryString(http, "tag").text("tag"))));
        routes.get(
                SITE,
                reader,
                http -> HttpResponses.answer(http, sites.directory().show(QueryString.nameOnly(http))));
        routes.command(SITE + "/allow", sites.service(), AllowSite.class, SiteInfo.class);
        routes.command(SITE + "/deny", sites.service(), DenySite.class, SiteInfo.class);
        routes.command(SITE + "/tag", sites.service(), TagSite.class, SiteInfo.class);
        routes.command(SITE + "/invite", sites.service(), InviteSite.class, InvitationInfo.class);
        routes.command(SITE + "/retire", sites.service(), RetireSite.class, SiteInfo.class);
        routes.command(SITE + "/addresses", sites.service(), SetAddresses.class);
        // A parent may do anything here, so only a caller who may do so too can choose one.
        routes.post(
                "/v1/parent",
                everywhere(Right.ADMIN, "*"),
                JoinParent.class,
                (http, join) -> HttpResponses.answer(
                        http, joiner.join(RequestAuthorizer.bearer(http).principal(), join.getInvitation())));
    }
}
