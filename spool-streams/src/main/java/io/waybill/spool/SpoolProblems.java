package io.waybill.spool;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;

/** Why a spool refuses. */
final class SpoolProblems {
    static final Problem NO_SUCH_SPOOL = new Problem("NoSuchSpool", RefusalKind.NOT_FOUND);
    static final Problem NO_SUCH_MESSAGE = new Problem("NoSuchMessage", RefusalKind.NOT_FOUND);
    static final Problem SPOOL_FULL = new Problem("SpoolFull", RefusalKind.CONFLICT);
    static final Problem POINTER_BACKWARDS = new Problem("PointerBackwards", RefusalKind.CONFLICT);
    static final Problem POINTER_PAST_END = new Problem("PointerPastEnd", RefusalKind.CONFLICT);
    static final Problem WOULD_SKIP = new Problem("WouldSkipMessage", RefusalKind.CONFLICT);
    static final Problem ALREADY_DONE = new Problem("AlreadyDone", RefusalKind.CONFLICT);
    static final Problem CURRENT_CHECKPOINT = new Problem("CurrentCheckpoint", RefusalKind.CONFLICT);
    static final Problem TOO_MANY_DISCARDS = new Problem("TooManyDiscards", RefusalKind.CONFLICT);
    static final Problem OUT_OF_ORDER = new Problem("OutOfOrder", RefusalKind.CONFLICT);
    static final Problem MESSAGE_TOO_LARGE = new Problem("MessageTooLarge", RefusalKind.TOO_LARGE);
    static final Problem BAD_RANGE = new Problem("BadRange", RefusalKind.INVALID);

    private SpoolProblems() {}

    static Decision noSuchSpool(Spool spool) {
        return Decision.refuse(
                NO_SUCH_SPOOL, "there is no spool %s; a spool exists from its first message", spool.name());
    }

    static Decision noSuchMessage(Spool spool, long seq) {
        return Decision.refuse(
                NO_SUCH_MESSAGE,
                "%s holds no message %d; its last number is %d",
                spool.name(),
                seq,
                spool.head().getLastSeq());
    }
}
