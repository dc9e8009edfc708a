package io.waybill.hub.live;

import io.waybill.avro.imip.ObjectKey;
import io.waybill.hub.protocol.ImipPacket;
import java.util.function.BooleanSupplier;
import org.apache.avro.specific.SpecificRecord;

/** Records what a hub has done, so that it can be restored. All calls and callbacks are on the hub's thread. */
interface HubJournal {
    void record(SpecificRecord fact);

    /** Records a cached response, unless the log is behind or the entry has gone by the time its body is stored. */
    void recordCached(ObjectKey key, ImipPacket response, BooleanSupplier stillCached);

    /** Runs the callback once everything recorded so far is durable. */
    void whenDurable(Runnable then);
}
