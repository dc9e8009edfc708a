package io.waybill.eventlog.sites;

import io.waybill.avro.site.ItemBatch;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Holds items of one lane that have come from another site, one for each number of the batch. */
public record Arrival(ItemBatch batch, List<SpecificRecord> items) {
    /** Returns the arrival with only its first items. */
    public Arrival first(int count) {
        return new Arrival(
                new ItemBatch(
                        batch.getSite(),
                        batch.getLane(),
                        batch.getPrevious(),
                        batch.getEpoch(),
                        batch.getNumbers().subList(0, count)),
                items.subList(0, count));
    }
}
