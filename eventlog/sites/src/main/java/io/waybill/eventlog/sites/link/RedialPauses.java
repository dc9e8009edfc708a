package io.waybill.eventlog.sites.link;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import java.time.Duration;
import java.util.random.RandomGenerator;

/** Says how long to wait before a site is dialled again. The jitter keeps two sites from always dialling at once. */
public final class RedialPauses {
    private static final Backoff AFTER_FAULTS = Backoff.ofMillis(100, 3000);

    /** Each refusal costs a whole handshake on a line that is paid for, and only an operator can end them. */
    private static final Backoff AFTER_REFUSALS = new Backoff(Duration.ofSeconds(2), Duration.ofMinutes(30));

    private static final int STRANGERS_COUNTED = 5;

    private RedialPauses() {}

    /** Takes the number of rounds of all addresses that have failed in a row, and the count of {@link #countRefusals}. */
    public static Duration after(int rounds, int refusals, RandomGenerator random) {
        return refusals > 0 && rounds > 0
                ? AFTER_REFUSALS.jittered(refusals - 1, random)
                : AFTER_FAULTS.jittered(rounds, random);
    }

    /**
     * Returns how often the site has turned this one away since they last had a connection, after one more failure. A stranger at
     * the parent's address counts only so far, since it may be the sign-in page of a harbour's network.
     */
    public static int countRefusals(int earlier, Refusal failure) {
        boolean counts = FleetProblems.isTurnedAway(failure)
                || (FleetProblems.WRONG_PARENT.is(failure) && earlier < STRANGERS_COUNTED);
        return counts ? earlier + 1 : earlier;
    }
}
