package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.spool.SetLink;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Admission;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/** Checks the limits that an operator sets on a link, and has the link take them up before the call is answered. All other commands are about the roster. */
final class SiteAdmission implements Admission {
    /** Below this many bytes a second, the acknowledgements alone would take a link's whole rate. */
    private static final long MIN_RATE = 500;

    private static final long MAX_LIMIT_BYTES = 1L << 60;

    private final Admission roster;
    private final Function<String, CompletableFuture<String>> names;
    private final Function<String, CompletableFuture<?>> applyLimits;

    SiteAdmission(
            Function<String, CompletableFuture<String>> names,
            Function<String, CompletableFuture<?>> applyLimits,
            Admission roster) {
        this.roster = roster;
        this.names = names;
        this.applyLimits = applyLimits;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        return call.command() instanceof SetLink set
                ? names.apply(call.key()).thenApply(site -> check(site, call, set))
                : roster.admit(principal, call);
    }

    private static Call check(String site, Call call, SetLink set) {
        if (site.equals(SiteNames.LOCAL)) {
            throw Problem.BAD_PARAMETER.exception("%s is this site, and has no link to itself", call.key());
        }
        long rate = requireNonNullElse(set.getRate(), 0L);
        long daily = requireNonNullElse(set.getDailyBytes(), 0L);
        if (Math.min(rate, daily) < 0 || Math.max(rate, daily) > MAX_LIMIT_BYTES) {
            throw Problem.BAD_PARAMETER.exception("a limit is from 1 to %d; 0 lifts it", MAX_LIMIT_BYTES);
        }
        if (rate > 0 && rate < MIN_RATE) {
            throw Problem.BAD_PARAMETER.exception(
                    "the lowest rate is 4kbit, or %d bytes a second; pause the link instead", MIN_RATE);
        }
        return new Call(site, call.requestId(), set);
    }

    /** A node that cannot be told is not running the link, and reads the limits before it does. */
    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        if (admitted.command() instanceof RosterCall) {
            return roster.conclude(principal, admitted, answer);
        }
        return answer instanceof Refusal
                ? completedFuture(answer)
                : Futures.attempt(() -> applyLimits.apply(admitted.key())).handle((applied, failure) -> answer);
    }
}
