package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.Call;
import io.waybill.eventlog.RefusedException;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * What a service does to a caller's command before it is logged: check its form, apply this node's limits, move bulk
 * bytes to the chunk store. Unlike a rule it may do I/O, but it must not block.
 */
public interface Admission {
    /**
     * Returns the call to log. Its key and request id have been checked.
     *
     * @throws RefusedException at once or through the future
     */
    CompletableFuture<Call> admit(String principal, Call call);

    /** Fails unless the bearer may use all that the command refers to. The right to the command itself has been checked. */
    default CompletableFuture<?> permit(Bearer bearer, Call call) {
        return completedFuture(null);
    }

    /** Turns the rules' answer to an admitted call into the caller's, for calls that take more than one step. */
    default CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return completedFuture(answer);
    }
}
