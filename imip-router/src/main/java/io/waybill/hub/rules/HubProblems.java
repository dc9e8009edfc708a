package io.waybill.hub.rules;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** Names the reasons for which a hub refuses a call. IMIP has its own errors, in {@code Failure}. */
public final class HubProblems {
    public static final Problem NO_OTHER_HUB = new Problem("NoOtherHub", RefusalKind.CONFLICT);

    private HubProblems() {}
}
