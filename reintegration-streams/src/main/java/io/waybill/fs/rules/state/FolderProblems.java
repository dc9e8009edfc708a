package io.waybill.fs.rules.state;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Fileset;
import io.waybill.eventlog.Problem;

/** Names the reasons for which the folder service refuses a command or query. */
public final class FolderProblems {
    public static final Problem PERMIT_LOST = new Problem("PermitLost", RefusalKind.CONFLICT);
    public static final Problem HISTORY_FORGOTTEN = new Problem("HistoryForgotten", RefusalKind.NOT_FOUND);
    public static final Problem FILESET_REMOVED = new Problem("FilesetRemoved", RefusalKind.NOT_FOUND);
    public static final Problem NO_SUCH_PATH = new Problem("NoSuchPath", RefusalKind.NOT_FOUND);

    public static final Problem PRECONDITION_FAILED = new Problem("PreconditionFailed", RefusalKind.CONFLICT);
    public static final Problem PATH_EXISTS = new Problem("PathExists", RefusalKind.CONFLICT);
    public static final Problem NO_PARENT = new Problem("NoParent", RefusalKind.CONFLICT);
    public static final Problem IS_A_LINK = new Problem("IsALink", RefusalKind.CONFLICT);
    public static final Problem NOT_POSSIBLE_THERE = new Problem("NotPossibleThere", RefusalKind.FORBIDDEN);
    public static final Problem LOCKED = new Problem("Locked", RefusalKind.CONFLICT);
    public static final Problem NO_SUCH_LOCK = new Problem("NoSuchLock", RefusalKind.CONFLICT);
    public static final Problem NOT_THE_HOLDER = new Problem("NotTheHolder", RefusalKind.FORBIDDEN);
    public static final Problem CHANGED_ELSEWHERE = new Problem("ChangedElsewhere", RefusalKind.CONFLICT);
    public static final Problem DELETE_WITHHELD = new Problem("DeleteWithheld", RefusalKind.CONFLICT);
    public static final Problem NO_ROOM = new Problem("NoRoom", RefusalKind.TOO_LARGE);
    static final Problem NO_SUCH_FILESET = new Problem("NoSuchFileset", RefusalKind.NOT_FOUND);
    public static final Problem NO_SUCH_CONFLICT = new Problem("NoSuchConflict", RefusalKind.NOT_FOUND);
    public static final Problem FILESET_EXISTS = new Problem("FilesetExists", RefusalKind.CONFLICT);
    public static final Problem RECORD_GAP = new Problem("RecordGap", RefusalKind.CONFLICT);
    public static final Problem PERMIT_QUEUE_FULL = new Problem("PermitQueueFull", RefusalKind.UNAVAILABLE);
    public static final Problem CANNOT_RESOLVE = new Problem("CannotResolve", RefusalKind.CONFLICT);

    private FolderProblems() {}

    /** Returns the refusal for a time before the fileset's horizon, where its remaining history starts. */
    public static Refusal tooEarly(Fileset fileset) {
        return HISTORY_FORGOTTEN.refusal("the history of %s starts at %s", fileset.getName(), fileset.getHorizon());
    }
}
