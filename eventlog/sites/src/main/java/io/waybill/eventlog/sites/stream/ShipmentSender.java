package io.waybill.eventlog.sites.stream;

import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneReceipt;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Carries items to their site. Only the thread of the link's timers calls it. */
public interface ShipmentSender {
    /** Completes with a receipt for each run. */
    CompletableFuture<List<LaneReceipt>> send(List<ItemRun> runs, SendOptions options);

    /** Returns how many bytes the line takes in two seconds. */
    int unit();

    /** Reports that either site has begun a new epoch since the two introduced themselves, so that they must do so again. */
    void onEpochEnded();
}
