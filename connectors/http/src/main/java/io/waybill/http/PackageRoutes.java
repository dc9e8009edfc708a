package io.waybill.http;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.CheckLock;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreateForeign;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirList;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.PrepareReplicas;
import io.waybill.avro.pkg.RemoveDir;
import io.waybill.avro.pkg.RemoveForeign;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.SetFingerprint;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.pkg.Packages;
import java.util.Map;
import org.apache.avro.specific.SpecificRecord;

/** The routes under {@code /v1/packages} and {@code /v1/replicas}. A name has slashes, so it is a query parameter. */
public final class PackageRoutes implements HttpApi.Routes {
    private static final String BASE = "/v1/packages/";
    private static final Map<String, Class<? extends SpecificRecord>> COMMANDS = Map.ofEntries(
            Map.entry("create", CreatePackage.class),
            Map.entry("remove", RemovePackage.class),
            Map.entry("lock", LockPackage.class),
            Map.entry("unlock", UnlockPackage.class),
            Map.entry("check-lock", CheckLock.class),
            Map.entry("assign-version", AssignVersion.class),
            Map.entry("commit", CommitVersion.class),
            Map.entry("set-entry", SetEntry.class),
            Map.entry("set-fingerprint", SetFingerprint.class),
            Map.entry("create-foreign", CreateForeign.class),
            Map.entry("remove-foreign", RemoveForeign.class),
            Map.entry("create-dir", CreateDir.class),
            Map.entry("remove-dir", RemoveDir.class));

    private static final Listing<DirList, DirCreated> DIRS = new Listing<>("pkg", Packages.DIRS);
    private static final Listing<EntryList, EntryInfo> ENTRIES = new Listing<>("pkg", Packages.ENTRIES);

    private final Packages packages;
    private final Bodies bodies;

    public PackageRoutes(Packages packages, Bodies bodies) {
        this.packages = packages;
        this.bodies = bodies;
    }

    @Override
    public void mount(Router router) {
        COMMANDS.forEach((verb, type) -> router.post(BASE + verb).handler(http -> {
            String name = name(http);
            bodies.readJson(http, type, command -> Commands.submit(http, packages.service(), name, command));
        }));
        router.post(BASE + "prepare").handler(http -> {
            String name = name(http);
            bodies.readJson(
                    http,
                    PrepareReplicas.class,
                    request -> Responses.answer(
                            http, packages.prepare(Guard.bearer(http).principal(), name, request)));
        });
        router.get("/v1/packages").handler(this::list);
        router.get(BASE + "entry").handler(http -> {
            QueryString query = new QueryString(http, "name", "remote", "deleted");
            Responses.answer(http, packages.show(query.required("name"), query.flag("remote"), query.flag("deleted")));
        });
        router.get(BASE + "history").handler(http -> {
            QueryString query = new QueryString(http, "name", "after");
            Responses.answer(
                    http, packages.history(query.required("name"), query.number("after", 0, 0, Integer.MAX_VALUE)));
        });
        router.get(BASE + "dirs").handler(http -> {
            QueryString query = new QueryString(http, "site", "after");
            DIRS.answer(http, query.text("after"), after -> packages.dirs(site(query), after));
        });
        router.get(BASE + "check-dir").handler(http -> Responses.answer(http, packages.checkDir(name(http))));
        router.get(BASE + "create-check").handler(http -> Responses.answer(http, packages.createCheck(name(http))));
        router.get(BASE + "siphon").handler(Responses.plain(packages::queue));
        router.post(BASE + "reconcile").handler(Responses.plain(packages::reconcile));
        router.get("/v1/replicas")
                .handler(Responses.plain(() -> completedFuture(packages.roster().list())));
        router.post("/v1/replicas/poll")
                .handler(http -> bodies.readJson(
                        http,
                        Poll.class,
                        poll -> Responses.answer(http, packages.roster().poll(poll))));
        router.post("/v1/replicas/report")
                .handler(http -> bodies.readJson(http, OrderDone.class, done -> {
                    packages.roster().report(done);
                    Responses.send(http, 200, json -> {});
                }));
    }

    private void list(RoutingContext http) {
        QueryString query = new QueryString(http, "site", "dir", "locked", "local", "pending", "deleted", "after");
        String dir = query.text("dir");
        ENTRIES.answer(
                http,
                query.text("after"),
                after -> packages.list(
                        site(query),
                        new ListEntries(
                                "",
                                dir,
                                query.flag("locked"),
                                query.flag("local"),
                                query.flag("pending"),
                                query.flag("deleted"),
                                after.isEmpty() ? null : after)));
    }

    private static String site(QueryString query) {
        return requireNonNullElse(query.text("site"), SiteNames.LOCAL);
    }

    private static String name(RoutingContext http) {
        return new QueryString(http, "name").required("name");
    }
}
