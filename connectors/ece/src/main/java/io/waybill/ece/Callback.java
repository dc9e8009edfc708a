package io.waybill.ece;

/** Receives views and messages in the cluster's total order, on one thread. Exceptions from it are logged and ignored. */
public interface Callback {
    /** When this member loses touch with the site or regains it, the same view comes again with another quorum flag. */
    default void onMembership(MembershipEvent event) {}

    default void onMessage(ClusterMessage message) {}

    /** Reports that this member is out, and may have missed views and messages. It rejoins as a new incarnation. */
    default void onEvicted(String reason) {}
}
