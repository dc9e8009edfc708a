package io.waybill.ops.lab.faults;

import io.waybill.client.internal.Fields;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.base.Futures;
import java.time.Duration;

/** The format of a site whose nodes have all been upgraded. */
final class SiteFormat {
    private static final Duration PATIENCE = Duration.ofMinutes(5);

    private SiteFormat() {}

    /** Waits until every node shows this release's format. Call it while no fault is in force. */
    static void awaitNewest(Caller caller) {
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        for (int node = 0; node < Rig.SIZE; node++) {
            while (!isNewest(caller.getFrom(node, "/v1/status"))) {
                if (System.nanoTime() - deadline > 0) {
                    throw new Stuck("node %d does not show format %d, %d s after the last upgrade"
                            .formatted(node, Edition.NEWEST, PATIENCE.toSeconds()));
                }
                Futures.await(Futures.delay(Duration.ofMillis(500)));
            }
        }
    }

    private static boolean isNewest(Fields status) {
        return status.number("format") == Edition.NEWEST;
    }
}
