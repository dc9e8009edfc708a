package io.waybill.ece;

import java.util.List;

/** A view, or one half of how it differs from the one before. The members come oldest first. */
public record MembershipEvent(Type type, long transid, boolean quorum, List<NodeId> nodes) {
    /** What the nodes are. */
    public enum Type {
        DELTA_JOIN,
        DELTA_LEAVE,
        MEMBERSHIP
    }
}
