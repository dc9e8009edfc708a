package io.waybill.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.ListClusters;
import io.waybill.avro.cluster.ListViews;
import io.waybill.avro.cluster.ReadSnapshot;
import io.waybill.avro.cluster.ShowCluster;
import io.waybill.avro.cluster.TakeOver;
import io.waybill.avro.cluster.ViewList;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Redirect;
import io.waybill.cluster.live.ClusterAdmission;
import io.waybill.cluster.live.ClusterCoordinator;
import io.waybill.cluster.live.ClusterFeed;
import io.waybill.cluster.live.MemberSession;
import io.waybill.cluster.live.MemberTransport;
import io.waybill.cluster.rules.ClusterQueries;
import io.waybill.cluster.rules.ClusterRulebook;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;

/** The entry point of the membership service for connectors. Commands go through {@link #service()}. No method blocks. */
public final class ClusterService {
    public static final Paging<ClusterList, ClusterInfo> CLUSTERS = new Paging<>(
            ClusterList.class,
            ClusterList::getClusters,
            ClusterList::getNext,
            ClusterInfo::getName,
            Names::compare,
            ClusterList::new);

    private static final String HANDLER_NAME = "ece";

    private static final Duration SCAN_INTERVAL = Duration.ofSeconds(10);

    private final Host host;
    private final Timers timers;
    private final Service service;
    private final Map<String, CompletableFuture<ClusterCoordinator>> coordinators = new HashMap<>();

    /** Sessions and coordinators run on the thread of {@code timers}. The address is that of this node's ECE listener. */
    public ClusterService(Host host, Timers timers, String address) {
        this.host = host;
        this.timers = timers;
        service = host.add(ClusterRulebook.RULES, new ClusterAdmission(this::service), List.of());
        host.registerHandler(HANDLER_NAME, request -> completedFuture(address.getBytes(UTF_8)));
        host.timers().every(SCAN_INTERVAL, () -> scanClusters(""));
    }

    public Service service() {
        return service;
    }

    public CompletableFuture<ClusterInfo> show(String cluster) {
        return service.read(cluster, new ShowCluster(), ClusterInfo.class);
    }

    public CompletableFuture<ViewList> views(String cluster) {
        return service.read(cluster, new ListViews(), ViewList.class);
    }

    public CompletableFuture<ClusterList> list(String after) {
        return service.readAll(new ListClusters(after.isEmpty() ? after : Names.checkKey(after)))
                .thenApply(readings -> CLUSTERS.merge(readings, ClusterQueries.PAGE_CLUSTERS));
    }

    public MemberSession connect(MemberTransport transport) {
        return new MemberSession(transport, this::onHello);
    }

    private void onHello(MemberSession session) {
        String cluster = session.hello().getCluster();
        CompletableFuture<?> handled = service.otherOwner(cluster)
                .map(owner -> host.ask(owner, HANDLER_NAME, new byte[1], Duration.ofSeconds(2))
                        .thenAcceptAsync(address -> session.end(new Redirect(new String(address, UTF_8))), timers))
                .orElseGet(() ->
                        coordinatorOf(cluster).thenAcceptAsync(coordinator -> coordinator.admit(session), timers));
        handled.exceptionallyAsync(
                failure -> {
                    if (session.hello().getAfter() != null && ClusterFeed.isDeleted(failure)) {
                        session.end(new Evicted(ClusterFeed.DELETED));
                        return null;
                    }
                    session.end(
                            Futures.unwrap(failure) instanceof RefusedException refused
                                    ? refused.refusal()
                                    : Problem.UNAVAILABLE.refusal("the node that watches %s does not answer", cluster));
                    return null;
                },
                timers);
    }

    private CompletableFuture<ClusterCoordinator> coordinatorOf(String cluster) {
        coordinators
                .values()
                .removeIf(known -> known.isCompletedExceptionally()
                        || (known.isDone() && known.join().isStopped()));
        return coordinators.computeIfAbsent(cluster, this::takeOver);
    }

    /** Makes this node the cluster's coordinator. The first read keeps a call for an unknown cluster out of the log. */
    private CompletableFuture<ClusterCoordinator> takeOver(String cluster) {
        String id = UUID.randomUUID().toString();
        return show(cluster)
                .thenCompose(exists -> service.report(Call.NODE, Call.of(cluster, new TakeOver(id))))
                .thenCompose(answer -> {
                    new QueryResult(0, answer).as(Done.class);
                    long asked = timers.nanos();
                    return service.read(cluster, new ReadSnapshot())
                            .thenApplyAsync(
                                    reading -> new ClusterCoordinator(
                                            new ClusterCoordinator.Environment(host, service, timers),
                                            id,
                                            reading,
                                            asked),
                                    timers);
                });
    }

    /** Starts coordinators for this node's clusters that have members, in case all of them died while nobody watched. */
    private void scanClusters(String after) {
        list(after)
                .thenAcceptAsync(
                        page -> {
                            page.getClusters().stream()
                                    .filter(cluster -> !cluster.getNodes().isEmpty() && service.owns(cluster.getName()))
                                    .forEach(cluster -> coordinatorOf(cluster.getName()));
                            if (page.getNext() != null) {
                                scanClusters(page.getNext());
                            }
                        },
                        timers);
    }
}
