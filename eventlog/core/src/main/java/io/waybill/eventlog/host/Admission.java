package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.Call;
import io.waybill.eventlog.RefusedException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Prepares a caller's command before it is logged: checks its form, applies this node's limits, and moves bulk bytes to
 * the chunk store. Unlike a rule, admission may do I/O, but it must not block.
 */
public interface Admission {
    /** Returns the call to log, or fails with a {@link RefusedException}. The key and the request id have been checked. */
    CompletableFuture<Call> admit(String principal, Call call);

    /** Fails unless the bearer may use all that the command refers to. The right to the command itself has been checked. */
    default CompletableFuture<?> permit(Bearer bearer, Call call) {
        return completedFuture(null);
    }

    /** Logs admitted calls, and completes with their answers. A service overrides this if another one decides some of its calls. */
    default CompletableFuture<List<SpecificRecord>> log(Service service, String principal, List<Call> admitted) {
        return service.report(principal, admitted);
    }

    /** Turns the rules' answer to an admitted call into the caller's, for calls that take more than one step. */
    default CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return completedFuture(answer);
    }
}
