package io.waybill.ops.console;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.everywhere;
import static io.waybill.http.RouteRight.named;
import static io.waybill.http.RouteRight.somewhere;
import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.cluster.ListClusters;
import io.waybill.avro.cluster.ListViews;
import io.waybill.avro.cluster.ShowCluster;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.ListFilesets;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.ShowHistory;
import io.waybill.avro.spool.ListDead;
import io.waybill.avro.spool.ListGroups;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.ShowGroup;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.cluster.ClusterService;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.host.QueryableState;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.fs.FolderService;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RouteTable;
import io.waybill.http.VisibleList;
import io.waybill.pkg.PackageService;
import io.waybill.schemas.JsonOutput;
import io.waybill.spool.SpoolService;
import io.waybill.spool.live.GroupAdmission;
import io.waybill.spool.live.SpoolAdmission;
import java.time.Instant;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/**
 * Answers the API's reads as of a past time, under {@code /console/at/TIME}. The same queries run on state that has
 * been rebuilt from the events, so the console draws the past with its ordinary pages.
 */
final class PastStateRoutes implements RouteTable.Group {
    private static final String AT = "/console/at/:time";
    private static final int PAGE = 50;

    private final SiteServices site;

    PastStateRoutes(SiteServices site) {
        this.site = site;
    }

    @Override
    public void mount(RouteTable routes) {
        Service spools = site.spools().service();
        String spool = "/v1/spools/:name";
        list(routes, "/v1/spools", spools, SpoolService.SPOOLS, after -> new ListSpools(after, PAGE + 1));
        key(routes, spool, spools, http -> new ShowSpool(false));
        key(routes, spool + "/groups", spools, http -> new ListGroups(after(http), false));
        key(routes, spool + "/routes", spools, http -> new ListGroups("", true));
        key(routes, spool + "/groups/:group", spools, http -> new ShowGroup(group(http)));
        key(routes, spool + "/groups/:group/dead", spools, http -> new ListDead(group(http), afterNumber(http)));
        routes.post(
                AT + spool + "/search",
                named(READ, "spool"),
                SearchSpool.class,
                (http, search) -> answer(
                        http,
                        spools,
                        http.pathParam("name"),
                        new SearchSpool(SpoolAdmission.check(search.getPattern()), search.getAfter())));

        Service packages = site.packages().service();

        list(
                routes,
                "/v1/packages",
                packages,
                PackageService.ENTRIES,
                after -> new ListEntries(
                        site.names().own(),
                        null,
                        false,
                        false,
                        false,
                        false,
                        after.isEmpty() ? null : PackageNames.pkg(after)));
        pkg(
                routes,
                "/v1/packages/entry",
                (name, http) -> new ShowEntry(name, site.names().own(), false));
        pkg(
                routes,
                "/v1/packages/history",
                (name, http) -> new ShowHistory(name, query(http).number("after", 0, 0, Integer.MAX_VALUE)));

        Service clusters = site.clusters().service();
        list(routes, "/v1/clusters", clusters, ClusterService.CLUSTERS, ListClusters::new);
        key(routes, "/v1/clusters/:name", clusters, http -> new ShowCluster());
        key(routes, "/v1/clusters/:name/views", clusters, http -> new ListViews());

        Service filesets = site.filesets().service();
        list(routes, "/v1/filesets", filesets, FolderService.FILESETS, ListFilesets::new);
        key(routes, "/v1/filesets/:name", filesets, http -> new ShowFileset());
        key(routes, "/v1/filesets/:name/log", filesets, http -> new ReadHistory("", afterNumber(http)));
        key(
                routes,
                "/v1/filesets/:name/conflicts",
                filesets,
                http -> new ListConflicts(after(http).isEmpty() ? null : afterNumber(http)));

        routes.get(
                AT + "/hubs",
                everywhere(READ, "imip"),
                http -> HttpResponses.when(
                        http,
                        site.hubs().at(time(http)),
                        hubs -> HttpResponses.send(http, 200, json -> JsonOutput.writeField(json, "hubs", hubs))));
    }

    private static <L extends SpecificRecord, T> void list(
            RouteTable routes,
            String path,
            Service service,
            Paging<L, T> paging,
            Function<String, SpecificRecord> query) {
        String name = service.rules().name();
        routes.get(
                AT + path,
                somewhere(READ, name),
                http -> new VisibleList<>(name, paging)
                        .answer(
                                http,
                                after(http),
                                after -> past(service, http)
                                        .readAll(query.apply(after))
                                        .thenApply(readings -> paging.merge(readings, PAGE))));
    }

    private static void key(
            RouteTable routes, String path, Service service, Function<RoutingContext, SpecificRecord> query) {
        routes.get(
                AT + path,
                named(READ, service.rules().name()),
                http -> answer(http, service, http.pathParam("name"), query.apply(http)));
    }

    private void pkg(RouteTable routes, String path, BiFunction<String, RoutingContext, SpecificRecord> query) {
        routes.get(AT + path, named(READ, "pkg"), http -> {
            String name = PackageNames.pkg(query(http).required("name"));
            answer(http, site.packages().service(), PackageNames.keyOf(name), query.apply(name, http));
        });
    }

    private static void answer(RoutingContext http, Service service, String key, SpecificRecord query) {
        HttpResponses.answer(http, past(service, http).read(key, query).thenApply(QueryResult::result));
    }

    private static QueryableState past(Service service, RoutingContext http) {
        return service.audit().at(time(http));
    }

    private static Instant time(RoutingContext http) {
        return QueryString.time("what follows /console/at/", http.pathParam("time"));
    }

    private static String group(RoutingContext http) {
        return GroupAdmission.checkName(http.pathParam("group"));
    }

    private static String after(RoutingContext http) {
        String after = requireNonNullElse(query(http).text("after"), "");
        return after.isEmpty() ? after : Names.check("after", after);
    }

    private static long afterNumber(RoutingContext http) {
        return after(http).isEmpty() ? 0 : Math.max(QueryString.integer("after", after(http)), 0);
    }

    private static QueryString query(RoutingContext http) {
        return new QueryString(http, "name", "after", "limit");
    }
}
