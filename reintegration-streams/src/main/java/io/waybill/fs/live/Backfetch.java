package io.waybill.fs.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.PackedDepot;
import io.waybill.eventlog.chunks.Relay;
import io.waybill.eventlog.chunks.SiteDepot;
import io.waybill.fs.CacheLine;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** Brings the content of one batch from a cache. Some chunks are stored while the next travel, and what has been stored is not fetched again after a cut. */
final class Backfetch {
    private final CacheLine line;
    private final SiteDepot depot;
    private final Relay<ChunkRef> relay;
    private Set<ChunkRef> travelling = Set.of();
    private CompletableFuture<?> arrived = completedFuture(null);

    Backfetch(CacheLine line, SiteDepot depot, Executor blocking) {
        this.line = line;
        this.depot = depot;
        relay = new Relay<>(line.pace(), blocking, this::store);
    }

    /** Blocks until all is durable. */
    void run(List<Blob> contents) {
        try {
            Blobs.forEachBatch(contents, depot, lists -> store(depot.missing(lists)), this::fetchBehind);
            Futures.await(arrived);
        } finally {
            relay.stop();
        }
    }

    private void fetchBehind(List<ChunkRef> chunks) {
        List<ChunkRef> missing = depot.missing(chunks.stream()
                .distinct()
                .filter(chunk -> !travelling.contains(chunk))
                .toList());
        CompletableFuture<?> earlier = arrived;
        arrived = Futures.all(relay.move(missing));
        travelling = Set.copyOf(missing);
        Futures.await(earlier);
    }

    private List<ChunkRef> store(List<ChunkRef> chunks) {
        if (!chunks.isEmpty()) {
            PackedDepot.requireSame(depot.writePacked(line.backfetch(chunks)), chunks);
        }
        return chunks;
    }
}
