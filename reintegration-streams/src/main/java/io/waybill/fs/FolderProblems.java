package io.waybill.fs;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** Why a fileset refuses. */
public final class FolderProblems {
    public static final Problem PERMIT_LOST = new Problem("PermitLost", RefusalKind.CONFLICT);
    public static final Problem HISTORY_FORGOTTEN = new Problem("HistoryForgotten", RefusalKind.NOT_FOUND);
    public static final Problem NO_SUCH_PATH = new Problem("NoSuchPath", RefusalKind.NOT_FOUND);

    static final Problem NO_SUCH_FILESET = new Problem("NoSuchFileset", RefusalKind.NOT_FOUND);
    static final Problem NO_SUCH_CONFLICT = new Problem("NoSuchConflict", RefusalKind.NOT_FOUND);
    static final Problem FILESET_EXISTS = new Problem("FilesetExists", RefusalKind.CONFLICT);
    static final Problem RECORD_GAP = new Problem("RecordGap", RefusalKind.CONFLICT);
    static final Problem CANNOT_RESOLVE = new Problem("CannotResolve", RefusalKind.CONFLICT);

    private FolderProblems() {}
}
