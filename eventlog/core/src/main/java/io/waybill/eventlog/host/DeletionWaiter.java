package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.RemainingRows;
import io.waybill.avro.ShowRemains;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.IncrementalDeletion;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Makes a call that creates something wait for the {@link IncrementalDeletion} of its predecessor, and then submits the call again. */
public final class DeletionWaiter {
    private static final Duration TIMEOUT = Duration.ofSeconds(15);

    private DeletionWaiter() {}

    /** Call this from {@link Admission#conclude}. */
    public static CompletableFuture<SpecificRecord> conclude(
            Service service, String principal, Call admitted, SpecificRecord answer) {
        return answer instanceof Refusal refusal && IncrementalDeletion.STILL_DELETING.is(refusal)
                ? service.readUntil(
                                admitted.key(),
                                new ShowRemains(IncrementalDeletion.WHOLE_KEY),
                                RemainingRows.class,
                                rows -> rows.getPrefixes().isEmpty(),
                                TIMEOUT)
                        .thenCompose(gone -> service.report(principal, admitted))
                : completedFuture(answer);
    }
}
