package io.waybill.replica.internal;

import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.eventlog.chunks.ChunkRepository;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The node that a replica follows. Calls block. */
public interface Source {
    Orders poll(Poll poll);

    void report(OrderDone done);

    /** A deleted entry too. Empty if the site has never had the package. */
    Optional<EntryInfo> entry(String name);

    /** A page of all entries, deleted ones too. */
    EntryList entries(@Nullable String after);

    /** It may keep in that folder what a cut has left of a call. */
    ChunkRepository depot(Path partial);

    /** How often to compare all packages, in case an order was lost unnoticed. */
    default Duration checkPeriod() {
        return Duration.ofMinutes(10);
    }
}
