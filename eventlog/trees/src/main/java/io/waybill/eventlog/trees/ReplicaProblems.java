package io.waybill.eventlog.trees;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** What a replica of packages tells its node when it cannot carry out an order. */
public final class ReplicaProblems {
    /** How many of its troubles a replica names at once. */
    public static final int MAX_TROUBLES = 20;

    public static final Problem NO_ROOM = new Problem("NoRoomInFS", RefusalKind.FAULT);
    public static final Problem IO_ERROR = new Problem("IOError", RefusalKind.FAULT);
    public static final Problem SOURCE_FAILED = new Problem("SourceFailed", RefusalKind.FAULT);
    public static final Problem STALE_VERSION = new Problem("StaleVersion", RefusalKind.CONFLICT);

    private ReplicaProblems() {}
}
