package io.waybill.cluster.rules;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** Names the reasons for which the membership service refuses a command or query. */
public final class ClusterProblems {
    public static final Problem MESSAGE_TOO_LARGE = new Problem("MessageTooLarge", RefusalKind.TOO_LARGE);

    public static final Problem NO_SUCH_CLUSTER = new Problem("NoSuchCluster", RefusalKind.NOT_FOUND);
    static final Problem NOT_CONFIGURED = new Problem("NotConfigured", RefusalKind.NOT_FOUND);
    static final Problem NOT_A_MEMBER = new Problem("NotAMember", RefusalKind.NOT_FOUND);
    static final Problem CLUSTER_EXISTS = new Problem("ClusterExists", RefusalKind.CONFLICT);
    static final Problem NAME_IN_USE = new Problem("NameInUse", RefusalKind.CONFLICT);
    static final Problem DAMPED = new Problem("Damped", RefusalKind.CONFLICT);
    static final Problem SUPERSEDED = new Problem("Superseded", RefusalKind.CONFLICT);
    static final Problem NOT_LEADER = new Problem("NotLeader", RefusalKind.CONFLICT);
    public static final Problem MEMBER_LEFT = new Problem("MemberLeft", RefusalKind.CONFLICT);

    private ClusterProblems() {}
}
