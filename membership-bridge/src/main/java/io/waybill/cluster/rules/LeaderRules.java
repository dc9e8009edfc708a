package io.waybill.cluster.rules;

import static io.waybill.cluster.rules.ClusterProblems.NOT_A_MEMBER;
import static io.waybill.cluster.rules.ClusterProblems.NOT_LEADER;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.cluster.ClaimLead;
import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.Lead;
import io.waybill.avro.cluster.LeadTaken;
import io.waybill.avro.cluster.Leading;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.View;

/** Decides which member is a cluster's leader. The first member to ask leads until it leaves the cluster. */
final class LeaderRules {
    private LeaderRules() {}

    /**
     * The fencing token is the view's number, since a leave lies between any two leaders. An evicted leader learns that
     * it is out within three quarters of the timeout, and its successor waits half a timeout more for it to stop.
     */
    static Decision claim(ClaimLead command, Cluster cluster, View view) {
        String node = command.getNode();
        if (command.getTransid() != cluster.getTransid() || !ClusterRules.hasQuorum(cluster)) {
            return refuse(NOT_LEADER, "view %d is not the present one, or has no quorum", command.getTransid());
        }
        if (!ClusterRules.nodesOf(cluster).contains(node)
                || !cluster.getConfigured().contains(node)) {
            return refuse(NOT_A_MEMBER, "%s is not a member of %s", node, cluster.getName());
        }
        Lead lead = ClusterTables.lead(cluster.getName(), view);
        long timeout = cluster.getTimeoutMillis();
        long wait = lead.getContested() ? timeout * 5 / 4 : 0;
        if (lead.getNode() == null) {
            return accept(new LeadTaken(node, cluster.getTransid()))
                    .answering(new Leading(cluster.getTransid(), wait, timeout));
        }
        return node.equals(lead.getNode())
                ? accept().answering(new Leading(lead.getFence(), wait, timeout))
                : refuse(NOT_LEADER, "%s leads %s", lead.getNode(), cluster.getName());
    }
}
