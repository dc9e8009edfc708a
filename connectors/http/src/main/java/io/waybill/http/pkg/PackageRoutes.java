package io.waybill.http.pkg;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.READ;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.http.QueryString.nameInQuery;
import static io.waybill.http.RouteRight.everywhere;
import static io.waybill.http.RouteRight.named;
import static io.waybill.http.RouteRight.somewhere;
import static io.waybill.http.RouteRight.toSend;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.CheckLock;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Committed;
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
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.PrepareReplicas;
import io.waybill.avro.pkg.RemoveDir;
import io.waybill.avro.pkg.RemoveForeign;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.SetFingerprint;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.http.ThinLineResponses;
import io.waybill.http.VisibleList;
import io.waybill.pkg.PackageService;
import java.util.concurrent.CompletableFuture;

/** Serves the routes under {@code /v1/packages} and {@code /v1/replicas}. A name has slashes, so it is a query parameter. */
public final class PackageRoutes implements RouteTable.Group {
    private static final String BASE = "/v1/packages/";

    private static final VisibleList<DirList, DirCreated> DIRS = new VisibleList<>("pkg", PackageService.DIRS);
    private static final VisibleList<EntryList, EntryInfo> ENTRIES = new VisibleList<>("pkg", PackageService.ENTRIES);

    private final PackageService packages;

    public PackageRoutes(PackageService packages) {
        this.packages = packages;
    }

    @Override
    public void mount(RouteTable routes) {
        Service service = packages.service();
        routes.command(BASE + "create", service, CreatePackage.class, Version.class);
        routes.command(BASE + "remove", service, RemovePackage.class, Committed.class);
        routes.command(BASE + "lock", service, LockPackage.class, Version.class);
        routes.command(BASE + "unlock", service, UnlockPackage.class);
        routes.command(BASE + "check-lock", service, CheckLock.class);
        routes.command(BASE + "assign-version", service, AssignVersion.class, Version.class);
        routes.command(BASE + "commit", service, CommitVersion.class, Committed.class);
        routes.command(BASE + "set-entry", service, SetEntry.class);
        routes.command(BASE + "set-fingerprint", service, SetFingerprint.class);
        routes.command(BASE + "create-foreign", service, CreateForeign.class);
        routes.command(BASE + "remove-foreign", service, RemoveForeign.class, Committed.class);
        routes.command(BASE + "create-dir", service, CreateDir.class);
        routes.command(BASE + "remove-dir", service, RemoveDir.class);

        routes.post(
                BASE + "prepare",
                toSend(service, CommitVersion.class),
                PrepareReplicas.class,
                (http, request) -> HttpResponses.answer(
                        http, packages.prepare(RequestAuthorizer.bearer(http), nameInQuery(http), request)));
        routes.post(BASE + "reconcile", everywhere(ADMIN, "pkg"), HttpResponses.plain(packages::reconcile));

        RouteRight reader = named(READ, "pkg");
        routes.get("/v1/packages", somewhere(READ, "pkg"), this::list);
        routes.get(BASE + "entry", reader, http -> {
            QueryString query = new QueryString(http, "name", "remote", "deleted");
            HttpResponses.answer(
                    http, packages.show(query.required("name"), query.flag("remote"), query.flag("deleted")));
        });
        routes.get(BASE + "history", reader, http -> {
            QueryString query = new QueryString(http, "name", "after");
            HttpResponses.answer(
                    http, packages.history(query.required("name"), query.number("after", 0, 0, Integer.MAX_VALUE)));
        });
        routes.get(BASE + "dirs", somewhere(READ, "pkg"), http -> {
            QueryString query = new QueryString(http, "site", "after");
            DIRS.answer(http, query.text("after"), after -> packages.dirs(site(query), after));
        });
        routes.get(
                BASE + "check-dir", reader, http -> HttpResponses.answer(http, packages.checkDir(nameInQuery(http))));
        routes.get(
                BASE + "create-check",
                reader,
                http -> HttpResponses.answer(http, packages.createCheck(nameInQuery(http))));
        routes.get(BASE + "siphon", everywhere(READ, "pkg"), HttpResponses.plain(packages::queue));

        routes.get(
                "/v1/replicas",
                everywhere(READ, "pkg"),
                HttpResponses.plain(() -> completedFuture(packages.replicas().list())));
        routes.post("/v1/replicas/poll", everywhere(WRITE, "pkg"), Poll.class, this::poll);
        routes.post("/v1/replicas/report", everywhere(WRITE, "pkg"), OrderDone.class, (http, done) -> {
            packages.replicas().report(done);
            HttpResponses.send(http, 200, json -> {});
        });
    }

    private void poll(RoutingContext http, Poll poll) {
        CompletableFuture<Orders> orders = ThinLineResponses.wants(http, LineHeaders.CALM)
                ? packages.replicas().poll(poll, LineHeaders.SLOW_BEAT)
                : packages.replicas().poll(poll);
        http.addEndHandler(ended -> orders.cancel(false));
        HttpResponses.answer(
                http, orders.thenApply(given -> packages.chunks().noteOrders(RequestAuthorizer.bearer(http), given)));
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
}
