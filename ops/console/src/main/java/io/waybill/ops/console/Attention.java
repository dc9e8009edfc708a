package io.waybill.ops.console;

import static io.waybill.http.RouteRight.ANY_TOKEN;
import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.SessionInfo;
import io.waybill.avro.spool.SessionList;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.WhenFull;
import io.waybill.cluster.Clusters;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.Bearer;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.fs.Filesets;
import io.waybill.http.Guard;
import io.waybill.http.QueryString;
import io.waybill.http.Responses;
import io.waybill.http.RouteTable;
import io.waybill.schemas.JsonOutput;
import io.waybill.spool.Spools;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Goes through every list of every service, and asks every node, for what needs a person. All callers share one survey. */
final class Attention implements RouteTable.Group {
    private static final int PAGE = 20;
    private static final int PAGE_SPOOLS = 1000;

    /** Bounds the heap that one part of the survey takes. */
    private static final int MAX_FOUND = 5000;

    /** A survey stands for this many times as long as it took, so that a large site is not kept busy with them. */
    private static final int REST = 10;

    private static final Duration LEAST_REST = Duration.ofSeconds(1);

    private static final Duration LONGEST_REST = Duration.ofSeconds(30);

    private final Host host;
    private final WebConsole.Site site;
    private final NodeConcerns nodes;
    private @Nullable CompletableFuture<List<Concern>> latest;

    Attention(Host host, WebConsole.Site site, NodeConcerns nodes) {
        this.host = host;
        this.site = site;
        this.nodes = nodes;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get("/console/api/attention", ANY_TOKEN, this::answer);
    }

    private void answer(RoutingContext http) {
        int after = new QueryString(http, "after").number("after", 0, 0, Integer.MAX_VALUE - PAGE);
        Bearer bearer = Guard.bearer(http);
        Responses.when(http, current(), all -> {
            List<Concern> told =
                    all.stream().filter(concern -> bearer.may(concern.need())).toList();
            Responses.send(http, 200, json -> {
                json.writeNumberField("total", told.size());
                JsonOutput.writeField(
                        json,
                        "concerns",
                        told.stream()
                                .skip(after)
                                .limit(PAGE)
                                .map(Concern::shown)
                                .toList());
                JsonOutput.writeField(json, "next", after + PAGE < told.size() ? after + PAGE : null);
            });
        });
    }

    private synchronized CompletableFuture<List<Concern>> current() {
        if (latest == null) {
            long began = host.timers().nanos();
            latest = survey();
            latest.whenComplete((found, failure) -> {
                long rest = Math.min(REST * (host.timers().nanos() - began), LONGEST_REST.toNanos());
                host.timers().after(LEAST_REST.plusNanos(rest), this::forget);
            });
        }
        return latest;
    }

    private synchronized void forget() {
        latest = null;
    }

    private CompletableFuture<List<Concern>> survey() {
        ServiceConcerns judge = new ServiceConcerns(host.timers().now());
        return Futures.all(List.of(
                        nodes.ofAllNodes(),
                        part(
                                "spool",
                                "Links",
                                found -> Futures.await(site.links().list())
                                        .getLinks()
                                        .forEach(link -> found.accept(judge.of(link)))),
                        part(
                                "spool",
                                "Spools",
                                found -> Spools.SPOOLS.forEachPage(
                                        after -> site.spools().list(requireNonNullElse(after, ""), PAGE_SPOOLS),
                                        page -> page.forEach(spool -> {
                                            found.accept(judge.of(spool));
                                            forEachSession(spool, session -> found.accept(judge.of(spool, session)));
                                        }))),
                        part("spool", "Groups", found -> forEachGroup(group -> found.accept(judge.of(group)))),
                        part(
                                "pkg",
                                "Packages",
                                found -> site.packages().forEachQueued(row -> found.accept(judge.of(row)))),
                        part(
                                "cluster",
                                "Clusters",
                                found -> Clusters.CLUSTERS.forEachPage(
                                        after -> site.clusters().list(requireNonNullElse(after, "")),
                                        page -> page.forEach(cluster -> found.accept(judge.of(cluster))))),
                        part(
                                "fs",
                                "Folders",
                                found -> Filesets.FILESETS.forEachPage(
                                        after -> site.filesets().list(requireNonNullElse(after, "")),
                                        page -> page.forEach(fileset -> found.accept(judge.of(fileset)))))))
                .thenApply(parts -> parts.stream()
                        .flatMap(List::stream)
                        .sorted(Comparator.comparing(concern -> !concern.urgent()))
                        .toList());
    }

    /** What cannot be read is a concern itself, so that a site never looks well for want of an answer. */
    private CompletableFuture<List<Concern>> part(
            String service, String title, Consumer<Consumer<List<Concern>>> walk) {
        return CompletableFuture.supplyAsync(
                        () -> {
                            Set<Concern> found = new LinkedHashSet<>();
                            walk.accept(some -> found.addAll(found.size() < MAX_FOUND ? some : List.of()));
                            return List.copyOf(found);
                        },
                        host.blockingExecutor())
                .exceptionally(failure -> List.of(new Concern(
                        true,
                        "cannot be read",
                        service,
                        null,
                        title,
                        "",
                        "The node could not go through them: "
                                + RefusedException.refusalOf(failure).getError() + ".",
                        "Run waybill doctor, and check the site's Kafka.")));
    }

    /** Only a spool that spares what its sessions wait for can be held by one. */
    private void forEachSession(SpoolInfo spool, Consumer<SessionInfo> visitor) {
        boolean spares = spool.getWhenFull() == WhenFull.DROP_SETTLED || spool.getKeepSettledForMillis() > 0;
        for (String after = spares ? "" : null; after != null; ) {
            SessionList page = Futures.await(site.spools().sessions(spool.getName(), after));
            page.getSessions().forEach(visitor);
            after = page.getNext();
        }
    }

    private void forEachGroup(Consumer<GroupInfo> visitor) {
        for (String after = ""; after != null; ) {
            GroupList page = Futures.await(site.spools().groups().survey(after));
            page.getGroups().forEach(visitor);
            after = page.getNext();
        }
    }
}
