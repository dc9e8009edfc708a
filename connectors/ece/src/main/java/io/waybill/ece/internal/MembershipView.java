package io.waybill.ece.internal;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.ece.NextView;
import io.waybill.ece.NodeId;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** A view of the cluster, as a member computes it from its Welcome and the changes since. */
record MembershipView(long transid, boolean quorum, List<String> nodes, List<String> configured) {
    static final MembershipView NONE = new MembershipView(0, false, List.of(), List.of());

    static List<NodeId> ids(List<String> names) {
        return names.stream().map(NodeId::of).toList();
    }

    MembershipView then(NextView next) {
        return new MembershipView(
                next.getTransid(),
                next.getQuorum(),
                Stream.concat(nodes.stream().filter(node -> !next.getLeft().contains(node)), next.getJoined().stream())
                        .toList(),
                requireNonNullElse(next.getConfigured(), configured));
    }

    List<String> without(MembershipView other) {
        Set<String> others = new HashSet<>(other.nodes);
        return nodes.stream().filter(node -> !others.contains(node)).toList();
    }
}
