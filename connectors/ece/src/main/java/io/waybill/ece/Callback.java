package io.waybill.ece;

/** Gets views and messages in the cluster's one order, on one thread. What it throws is logged and ignored. */
public interface Callback {
    /** When this member loses touch with the site or regains it, the same view comes again with another quorum flag. */
    default void onMembership(MembershipEvent event) {}

    default void onMessage(ClusterMessage message) {}

    /** This member is out, and may have missed views and messages. It rejoins as a new incarnation. */
    default void onEvicted(String reason) {}
}
