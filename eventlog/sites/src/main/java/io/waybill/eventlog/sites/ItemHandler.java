package io.waybill.eventlog.sites;

import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.rules.ArrivalMarks;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Takes one service's items from other sites, whether a link or a file has brought them. No method blocks. */
public interface ItemHandler {
    /**
     * Checks an item before its chunks are fetched, and returns it as it is to be taken. A {@link RefusedException} keeps the
     * item at its sender. The sender's right to the lane has been checked.
     */
    SpecificRecord check(ReceivedItem item);

    /**
     * Takes checked items, whose chunks this site has. A lane's arrivals must be decided in the order of the calls, with
     * {@link ArrivalMarks}. Each is answered with a {@link LaneReceipt} or a refusal.
     */
    CompletableFuture<List<SpecificRecord>> take(List<Arrival> arrivals);

    /** Returns the service that keeps the marks. */
    Service marks();

    /** Refuses a lane that another site has named, unless its names are short and in normal form. */
    static void requireSound(LaneId lane) {
        for (String name : List.of(lane.getService(), lane.getSubject())) {
            if (!Names.check("the name of a lane", name, 4 * Names.MAX_BYTES).equals(name)) {
                throw Problem.BAD_NAME.exception("%s is not in normal form", name);
            }
        }
    }
}
