package io.waybill.hub.live;

import io.waybill.avro.imip.ObjectKey;
import io.waybill.hub.protocol.Packet;
import java.util.function.BooleanSupplier;
import org.apache.avro.specific.SpecificRecord;

/** Where a hub tells what it has done. All calls and callbacks are on the hub's thread. */
interface HubJournal {
    void record(SpecificRecord fact);

    /** It may be left out, if the log is behind or the entry has gone by the time its body is stored. */
    void recordCached(ObjectKey key, Packet response, BooleanSupplier stillCached);

    /** Runs once all that has been recorded is durable. */
    void whenDurable(Runnable then);
}
