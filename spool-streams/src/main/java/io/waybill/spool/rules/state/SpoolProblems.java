package io.waybill.spool.rules.state;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;

/** Names the refusals of the spool service. */
public final class SpoolProblems {
    public static final Problem NO_SUCH_SPOOL = new Problem("NoSuchSpool", RefusalKind.NOT_FOUND);
    public static final Problem NO_SUCH_MESSAGE = new Problem("NoSuchMessage", RefusalKind.NOT_FOUND);
    public static final Problem SPOOL_FULL = new Problem("SpoolFull", RefusalKind.CONFLICT);
    public static final Problem POINTER_BACKWARDS = new Problem("PointerBackwards", RefusalKind.CONFLICT);
    public static final Problem POINTER_PAST_END = new Problem("PointerPastEnd", RefusalKind.CONFLICT);
    public static final Problem WOULD_SKIP = new Problem("WouldSkipMessage", RefusalKind.CONFLICT);
    public static final Problem ALREADY_DONE = new Problem("AlreadyDone", RefusalKind.CONFLICT);
    public static final Problem CURRENT_CHECKPOINT = new Problem("CurrentCheckpoint", RefusalKind.CONFLICT);
    public static final Problem TOO_MANY_DISCARDS = new Problem("TooManyDiscards", RefusalKind.CONFLICT);

    public static final Problem MESSAGE_TOO_LARGE = new Problem("MessageTooLarge", RefusalKind.TOO_LARGE);
    public static final Problem BAD_RANGE = new Problem("BadRange", RefusalKind.INVALID);
    static final Problem SPOOL_REMOVED = new Problem("SpoolRemoved", RefusalKind.NOT_FOUND);

    public static final Problem NO_SUCH_GROUP = new Problem("NoSuchGroup", RefusalKind.NOT_FOUND);
    public static final Problem NO_SUCH_ROUTE = new Problem("NoSuchRoute", RefusalKind.NOT_FOUND);
    public static final Problem TOO_MANY_GROUPS = new Problem("TooManyGroups", RefusalKind.CONFLICT);
    public static final Problem TOO_MANY_ROUTES = new Problem("TooManyRoutes", RefusalKind.CONFLICT);
    public static final Problem STALE_RECEIPT = new Problem("StaleReceipt", RefusalKind.CONFLICT);
    public static final Problem NOTHING_WAITS = new Problem("NothingWaits", RefusalKind.CONFLICT);
    public static final Problem LOOK_AGAIN = new Problem("LookAgain", RefusalKind.CONFLICT);
    public static final Problem BAD_RECEIPT = new Problem("BadReceipt", RefusalKind.INVALID);
    public static final Problem BAD_SUBJECT = new Problem("BadSubject", RefusalKind.INVALID);
    public static final Problem BAD_FILTER = new Problem("BadFilter", RefusalKind.INVALID);
    public static final Problem BAD_HEADER = new Problem("BadHeader", RefusalKind.INVALID);
    public static final Problem BAD_DELAY = new Problem("BadDelay", RefusalKind.INVALID);

    public static final Problem DOOR_CLOSED = new Problem("DoorClosed", RefusalKind.CONFLICT);
    public static final Problem CLIENT_ID_TAKEN = new Problem("ClientIdTaken", RefusalKind.FORBIDDEN);
    public static final Problem SESSION_TAKEN_OVER = new Problem("SessionTakenOver", RefusalKind.CONFLICT);
    public static final Problem TOO_MANY_SUBSCRIPTIONS = new Problem("TooManySubscriptions", RefusalKind.CONFLICT);
    public static final Problem NO_SUCH_SUBSCRIPTION = new Problem("NoSuchSubscription", RefusalKind.NOT_FOUND);

    public static final Problem NO_SUCH_SESSION = new Problem("NoSuchSession", RefusalKind.NOT_FOUND);

    private SpoolProblems() {}

    public static Decision removed(SpoolView spool) {
        return Decision.refuse(
                SPOOL_REMOVED, "the spool %s has been removed; any that has its name now is another", spool.name());
    }

    public static Decision noSuchGroup(SpoolView spool, String group) {
        return spool.exists() || spool.head().getLife() == 0
                ? Decision.refuse(
                        NO_SUCH_GROUP, "%s has no group %s; it was removed, or never made", spool.name(), group)
                : removed(spool);
    }

    public static Decision noSuchSpool(SpoolView spool) {
        return Decision.refuse(
                NO_SUCH_SPOOL, "there is no spool %s; a spool exists from its first message", spool.name());
    }

    public static Decision noSuchMessage(SpoolView spool, long seq) {
        return Decision.refuse(
                NO_SUCH_MESSAGE,
                "%s holds no message %d; its last number is %d",
                spool.name(),
                seq,
                spool.head().getLastSeq());
    }
}
