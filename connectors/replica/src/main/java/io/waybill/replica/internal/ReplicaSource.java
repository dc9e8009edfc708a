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

/** Gives a replica access to the node that it follows. Calls block. */
public interface ReplicaSource {
    Orders poll(Poll poll);

    void report(OrderDone done);

    /** Returns a package's entry, even a deleted one, or empty if the site has never had the package. */
    Optional<EntryInfo> entry(String name);

    /** Returns a page of all entries, including the deleted ones. */
    EntryList entries(@Nullable String after);

    /** Returns the node's chunks. The repository may keep partial downloads in that folder. */
    ChunkRepository repository(Path partial);

    /** Returns how often to compare all packages, in case an order was lost unnoticed. */
    default Duration checkPeriod() {
        return Duration.ofMinutes(10);
    }
}
