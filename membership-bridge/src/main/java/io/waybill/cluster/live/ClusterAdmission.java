package io.waybill.cluster.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.ClaimLead;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.DeleteCluster;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.cluster.rules.ClusterRules;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.DeletionWaiter;
import io.waybill.eventlog.host.Service;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Validates callers' cluster commands before they are logged, and normalises the names in them. */
public final class ClusterAdmission implements Admission {
    /** The size of an ECE id. */
    private static final int MAX_NAME_BYTES = 128;

    private final Supplier<Service> service;

    public ClusterAdmission(Supplier<Service> service) {
        this.service = service;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof DeleteCluster) {
            return completedFuture(call);
        }
        if (call.command() instanceof ClaimLead claim) {
            return completedFuture(call.with(new ClaimLead(checkNode(claim.getNode()), claim.getTransid())));
        }
        return completedFuture(call.with(check(call)));
    }

    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return DeletionWaiter.conclude(service.get(), principal, admitted, answer);
    }

    /** Requires one word other than a star, because the command line reads lines that start with a name or a star. */
    static String checkNode(String given) {
        String node = Names.check("a node's name", given, MAX_NAME_BYTES);
        if (node.equals("*") || node.contains(" ")) {
            throw Problem.BAD_NAME.exception("a node's name is one word, and not *");
        }
        return node;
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
        List<String> nodes =
                create.getNodes().stream().map(ClusterAdmission::checkNode).toList();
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
