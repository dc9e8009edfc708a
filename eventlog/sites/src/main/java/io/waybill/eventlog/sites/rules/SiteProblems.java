package io.waybill.eventlog.sites.rules;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** Names the refusals of the stream between sites. */
public final class SiteProblems {
    /** The item that a batch follows has not been taken. */
    public static final Problem OUT_OF_ORDER = new Problem("OutOfOrder", RefusalKind.CONFLICT);

    /** The other site's release does not know the item or the call. */
    public static final Problem UNKNOWN_KIND = new Problem("UnknownKind", RefusalKind.CONFLICT);

    /** The call may or may not have been carried out. */
    public static final Problem LINK_DOWN = new Problem("LinkDown", RefusalKind.UNAVAILABLE);

    /** A receipt is from an epoch of the other site that has ended. */
    public static final Problem EPOCH_ENDED = new Problem("EpochEnded", RefusalKind.CONFLICT);

    private SiteProblems() {}

    /** Puts the failure of a dial in words. Only one that is more than a fault of the line is named. */
    public static String describe(Refusal failure) {
        return LINK_DOWN.is(failure) ? failure.getMessage() : failure.getError() + ": " + failure.getMessage();
    }
}
