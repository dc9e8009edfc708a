package io.waybill.ops.node.health;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.SessionInfo;
import io.waybill.avro.spool.SessionList;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.WhenFull;
import io.waybill.cluster.ClusterService;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.host.Host;
import io.waybill.fs.FolderService;
import io.waybill.ops.console.SiteServices;
import io.waybill.spool.SpoolService;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Collects the health findings of every service and every node of a site. All callers share one survey. */
public final class HealthSurvey {
    private static final int PAGE_SPOOLS = 1000;

    /** Bounds the heap that one part of the survey takes. */
    private static final int MAX_FOUND = 5000;

    /** A survey is reused for this many times its duration, so that a large site is not kept busy with surveys. */
    private static final int REUSE_FACTOR = 10;

    private static final Duration MIN_REUSE = Duration.ofSeconds(1);

    private static final Duration MAX_REUSE = Duration.ofSeconds(30);

    private final Host host;
    private final SiteServices site;
    private final NodeChecks nodes;
    private @Nullable CompletableFuture<List<Finding>> latest;
    private volatile long validUntil;

    /** The address is the one by which the site's other nodes reach this one. */
    public HealthSurvey(Engine engine, String address, SiteServices site) {
        this.site = site;
        host = engine;
        nodes = new NodeChecks(engine, address, site.packages(), site.hubs());
    }

    /** Returns the findings, urgent ones first. A running survey is always shared, and a finished one unless {@code fresh}. */
    synchronized CompletableFuture<List<Finding>> findings(boolean fresh) {
        long began = host.timers().nanos();
        if (latest == null || (latest.isDone() && (fresh || began - validUntil > 0))) {
            latest = survey().whenComplete((found, failure) -> {
                long now = host.timers().nanos();
                validUntil = now + MIN_REUSE.toNanos() + Math.min(REUSE_FACTOR * (now - began), MAX_REUSE.toNanos());
            });
        }
        return latest;
    }

    private CompletableFuture<List<Finding>> survey() {
        ServiceChecks checks = new ServiceChecks(host.timers().now(), nodes.isDiskShort());
        return Futures.all(List.of(
                        nodes.ofAllNodes(),
                        part(
                                "spool",
                                "Links",
                                found -> Futures.await(site.links().list())
                                        .getLinks()
                                        .forEach(link -> found.accept(checks.of(link)))),
                        part("spool", "Spools", found -> checkSpools(checks, found)),
                        part(
                                "pkg",
                                "Packages",
                                found -> site.packages().forEachQueued(row -> found.accept(checks.of(row)))),
                        part(
                                "cluster",
                                "Clusters",
                                found -> ClusterService.CLUSTERS.forEachPage(
                                        after -> site.clusters().list(requireNonNullElse(after, "")),
                                        page -> page.forEach(cluster -> found.accept(checks.of(cluster))))),
                        part(
                                "fs",
                                "Folders",
                                found -> FolderService.FILESETS.forEachPage(
                                        after -> site.filesets().list(requireNonNullElse(after, "")),
                                        page -> page.forEach(fileset -> found.accept(checks.of(fileset)))))))
                .thenApply(parts -> parts.stream()
                        .flatMap(List::stream)
                        .sorted(Comparator.comparing(finding -> !finding.urgent()))
                        .toList());
    }

    /** Runs one part of the survey. A failure becomes a finding, so that a site never looks healthy for lack of an answer. */
    private CompletableFuture<List<Finding>> part(
            String service, String title, Consumer<Consumer<List<Finding>>> walk) {
        return CompletableFuture.supplyAsync(
                        () -> {
                            Set<Finding> found = new LinkedHashSet<>();
                            walk.accept(some -> found.addAll(found.size() < MAX_FOUND ? some : List.of()));
                            return List.copyOf(found);
                        },
                        host.blockingExecutor())
                .exceptionally(failure -> List.of(new Finding(
                        "node",
                        "Unreadable",
                        true,
                        new Finding.Subject(title, service, null, ""),
                        "the node could not go through the %s: %s"
                                .formatted(
                                        title.toLowerCase(Locale.ROOT),
                                        RefusedException.refusalOf(failure).getError()),
                        "check the site's Kafka, and read logs/waybill.log in the node's data folder")));
    }

    private void checkSpools(ServiceChecks checks, Consumer<List<Finding>> found) {
        List<SpoolInfo> full = new ArrayList<>();
        Map<String, List<GroupInfo>> readers = new HashMap<>();
        SpoolService.SPOOLS.forEachPage(
                after -> site.spools().list(requireNonNullElse(after, ""), PAGE_SPOOLS),
                page -> page.forEach(spool -> {
                    if (ServiceChecks.isFull(spool) && full.size() < MAX_FOUND) {
                        full.add(spool);
                        readers.put(spool.getName(), new ArrayList<>());
                    }
                    forEachSession(spool, session -> found.accept(checks.of(spool, session)));
                }));
        forEachGroup(group -> {
            readers.getOrDefault(group.getSpool(), new ArrayList<>()).add(group);
            found.accept(checks.of(group));
        });
        found.accept(full.stream()
                .map(spool -> ServiceChecks.ofFull(spool, readers.getOrDefault(spool.getName(), List.of())))
                .toList());
    }

    /** Visits a spool's sessions, but only if the spool keeps messages for them, since otherwise they hold nothing up. */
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
