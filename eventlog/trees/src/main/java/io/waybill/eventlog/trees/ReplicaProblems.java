package io.waybill.eventlog.trees;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** Names the problems that a replica of packages reports to its node when it cannot carry out an order. */
public final class ReplicaProblems {
    public static final int MAX_TROUBLES = 20;

    public static final Problem NO_ROOM = new Problem("NoRoomInFS", RefusalKind.FAULT);
    public static final Problem IO_ERROR = new Problem("IOError", RefusalKind.FAULT);
    public static final Problem SOURCE_FAILED = new Problem("SourceFailed", RefusalKind.FAULT);
    public static final Problem STALE_VERSION = new Problem("StaleVersion", RefusalKind.CONFLICT);

    private ReplicaProblems() {}
}
