package io.waybill.ece.internal;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.ece.NextView;
import io.waybill.ece.NodeId;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** A view, as a member has worked it out. */
record Roll(long transid, boolean quorum, List<String> nodes, List<String> configured) {
    static final Roll NONE = new Roll(0, false, List.of(), List.of());

    static List<NodeId> ids(List<String> names) {
        return names.stream().map(NodeId::of).toList();
    }

    Roll then(NextView next) {
        return new Roll(
                next.getTransid(),
                next.getQuorum(),
                Stream.concat(nodes.stream().filter(node -> !next.getLeft().contains(node)), next.getJoined().stream())
                        .toList(),
                requireNonNullElse(next.getConfigured(), configured));
    }

    List<String> without(Roll other) {
        Set<String> others = new HashSet<>(other.nodes);
        return nodes.stream().filter(node -> !others.contains(node)).toList();
    }
}
