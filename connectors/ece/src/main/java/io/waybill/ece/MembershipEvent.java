package io.waybill.ece;

import java.util.List;

/** Reports a view of the cluster, or the members that joined or left since the last view. Members come oldest first. */
public record MembershipEvent(Type type, long transid, boolean quorum, List<NodeId> nodes) {
    /** Says whether the nodes are those that joined, those that left, or all members. */
    public enum Type {
        DELTA_JOIN,
        DELTA_LEAVE,
        MEMBERSHIP
    }
}
