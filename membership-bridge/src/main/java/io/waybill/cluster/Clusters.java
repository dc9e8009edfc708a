package io.waybill.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.ClusterList;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.ListClusters;
import io.waybill.avro.cluster.ListViews;
import io.waybill.avro.cluster.ReadSnapshot;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.avro.cluster.ShowCluster;
import io.waybill.avro.cluster.TakeOver;
import io.waybill.avro.cluster.ViewList;
import io.waybill.avro.ece.Redirect;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.Timers;
import io.waybill.eventlog.runtime.Engine;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** The membership service, as connectors see it. Commands go through {@link #service()}. No method blocks. */
public final class Clusters {
    public static final Paging<ClusterList, ClusterInfo> CLUSTERS = new Paging<>(
            ClusterList.class,
            ClusterList::getClusters,
            ClusterList::getNext,
            ClusterInfo::getName,
            Names::compare,
            ClusterList::new);

    public static final int MAX_MESSAGE_BYTES = 1 << 20;

    private static final String OFFER = "ece";
    /** The size of an ECE id. */
    private static final int MAX_NAME_BYTES = 128;

    private static final Duration SURVEY = Duration.ofSeconds(10);

    private final Engine engine;
    private final Timers timers;
    private final Service service;
    private final Map<String, CompletableFuture<Coordinator>> coordinators = new HashMap<>();

    /** Sessions and coordinators live on the timers' thread. The address is that of this node's listener. */
    public Clusters(Engine engine, Timers timers, String address) {
        this.engine = engine;
        this.timers = timers;
        service = engine.add(
                ClusterRulebook.RULES, (principal, call) -> completedFuture(call.with(check(call))), List.of());
        engine.offer(OFFER, request -> completedFuture(address.getBytes(UTF_8)));
        engine.every(SURVEY, () -> survey(""));
    }

    /** A line of the command line starts with a node's name or a star, so a name is one word and not that. */
    static String checkNode(String given) {
        String node = Names.check("a node's name", given, MAX_NAME_BYTES);
        if (node.equals("*") || node.contains(" ")) {
            throw Problem.BAD_NAME.exception("a node's name is one word, and not *");
        }
        return node;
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
                .thenApply(readings -> CLUSTERS.merge(readings, ClusterRulebook.PAGE_CLUSTERS));
    }

    public Session connect(MemberLine line) {
        return new Session(line, this::onHello);
    }

    private void onHello(Session session) {
        String cluster = session.hello().getCluster();
        CompletableFuture<?> handled = service.otherOwner(cluster)
                .map(owner -> engine.ask(owner, OFFER, new byte[1], Duration.ofSeconds(2))
                        .thenAcceptAsync(address -> session.end(new Redirect(new String(address, UTF_8))), timers))
                .orElseGet(() ->
                        coordinatorOf(cluster).thenAcceptAsync(coordinator -> coordinator.admit(session), timers));
        handled.exceptionallyAsync(
                failure -> {
                    session.end(
                            Futures.unwrap(failure) instanceof RefusedException refused
                                    ? refused.refusal()
                                    : Problem.UNAVAILABLE.refusal("the node that watches %s does not answer", cluster));
                    return null;
                },
                timers);
    }

    private CompletableFuture<Coordinator> coordinatorOf(String cluster) {
        coordinators
                .values()
                .removeIf(known -> known.isCompletedExceptionally()
                        || (known.isDone() && known.join().isStopped()));
        return coordinators.computeIfAbsent(cluster, this::takeOver);
    }

    /** The first read keeps a call for a cluster that does not exist out of the log. */
    private CompletableFuture<Coordinator> takeOver(String cluster) {
        String id = UUID.randomUUID().toString();
        return show(cluster)
                .thenCompose(exists -> service.report(Call.NODE, Call.of(cluster, new TakeOver(id))))
                .thenCompose(answer -> {
                    new Reading(0, answer).as(Done.class);
                    long asked = timers.nanos();
                    return service.read(cluster, new ReadSnapshot())
                            .thenApplyAsync(
                                    reading -> new Coordinator(
                                            new Coordinator.Parts(engine, service, timers), id, reading, asked),
                                    timers);
                });
    }

    /** Finds the clusters whose members have all died while nobody watched. */
    private void survey(String after) {
        list(after)
                .thenAcceptAsync(
                        page -> {
                            page.getClusters().stream()
                                    .filter(cluster -> !cluster.getNodes().isEmpty() && service.owns(cluster.getName()))
                                    .forEach(cluster -> coordinatorOf(cluster.getName()));
                            if (page.getNext() != null) {
                                survey(page.getNext());
                            }
                        },
                        timers);
    }

    private static SpecificRecord check(Call call) {
        if (call.command() instanceof AddNode add) {
            return new AddNode(checkNode(add.getNode()));
        }
        if (call.command() instanceof RemoveNode remove) {
            return new RemoveNode(checkNode(remove.getNode()));
        }
        CreateCluster create = (CreateCluster) call.command();
        Names.check("a cluster's name", call.key(), MAX_NAME_BYTES);
        List<String> nodes = create.getNodes().stream().map(Clusters::checkNode).toList();
        String tieBreaker = create.getTieBreaker() == null ? null : checkNode(create.getTieBreaker());
        if (nodes.isEmpty()
                || nodes.size() > ClusterRules.MAX_NODES
                || new HashSet<>(nodes).size() < nodes.size()
                || (tieBreaker != null && !nodes.contains(tieBreaker))) {
            throw Problem.BAD_PARAMETER.exception(
                    "a cluster has 1 to %d nodes, each named once, and its tie-breaker is one of them",
                    ClusterRules.MAX_NODES);
        }
        if (create.getTimeoutMillis() < 500
                || create.getTimeoutMillis() > Duration.ofHours(1).toMillis()) {
            throw Problem.BAD_PARAMETER.exception("a cluster's timeout is from 500 ms to an hour");
        }
        return new CreateCluster(nodes, create.getTimeoutMillis(), tieBreaker);
    }
}
