package io.waybill.eventlog.sites.link;

import io.waybill.avro.ChunkBatch;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.FetchChunks;
import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.trees.NamedChunks;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;

/**
 * Serves the chunks that the items in flight on one connection name, and no others. So the other site gets a chunk only as a part
 * of something that was sent to it, whatever digests it knows. Only the links' thread may call it.
 */
final class OfferedChunks {
    /** A response must fit in one frame. */
    static final int MAX_CALL_BYTES = 768 * 1024;

    /** Each lane has this many responses being read or waiting to be written, so a slow line holds little memory. */
    private static final int RESPONSES_AHEAD = 2;

    /** An offer remembers this many batches of chunks, at 8 KiB each. The other site asks in about the order of the walk. */
    private static final int BATCHES_REMEMBERED = 64;

    private final SiteChunkRepository repository;
    private final Executor blocking;
    private final Map<LaneId, LaneOffers> lanes = new HashMap<>();

    OfferedChunks(Host host) {
        repository = new SiteChunkRepository(host.chunks());
        blocking = host.blockingExecutor();
    }

    /** Offers a run's chunks, and returns an action that ends the offer. */
    Runnable offer(ItemRun run) {
        List<WaitingItem> items = run.getItems().stream()
                .filter(waiting -> waiting.getItem().getChunkBytes() > 0)
                .toList();
        if (items.isEmpty()) {
            return () -> {};
        }
        LaneId id = run.getLane();
        LaneOffers lane = lanes.computeIfAbsent(id, absent -> new LaneOffers());
        Offer offer = new Offer(items);
        lane.offers.add(offer);
        return () -> {
            lane.offers.remove(offer);
            if (lane.offers.isEmpty()) {
                lanes.remove(id);
            }
        };
    }

    CompletableFuture<ChunkBatch> serve(FetchChunks request, CompletableFuture<Void> written) {
        LaneOffers lane = lanes.get(request.getLane());
        if (lane == null) {
            throw notOffered();
        }
        if (Chunks.totalBytes(request.getChunks()) > MAX_CALL_BYTES) {
            throw Problem.TOO_LARGE.exception("one call fetches %d bytes of chunks at most", MAX_CALL_BYTES);
        }
        CompletableFuture<Void> turn = new CompletableFuture<>();
        lane.responses.submit(() -> {
            turn.complete(null);
            return written;
        });
        return turn.thenApplyAsync(
                now -> {
                    request.getChunks().forEach(lane::require);
                    return new ChunkBatch(repository.readPacked(request.getChunks()));
                },
                blocking);
    }

    private static RefusedException notOffered() {
        return Blobs.MISSING_CHUNK.exception("no item in flight names that chunk");
    }

    /** Returns enough of a digest that nobody can make another chunk with the same. */
    private static long prefixOf(ChunkRef chunk) {
        return ByteBuffer.wrap(chunk.getHash().bytes()).getLong();
    }

    private static final class LaneOffers {
        private final List<Offer> offers = new CopyOnWriteArrayList<>();
        private final ConcurrencyLimiter responses = new ConcurrencyLimiter(RESPONSES_AHEAD);

        /** Walks on through the offers until one names the chunk. If none does, it walks them once more from the start. */
        synchronized void require(ChunkRef chunk) {
            long prefix = prefixOf(chunk);
            boolean restarted = false;
            while (offers.stream().noneMatch(offer -> offer.remembers(prefix))) {
                if (offers.stream().filter(Offer::advance).toList().isEmpty()) {
                    if (restarted) {
                        throw notOffered();
                    }
                    restarted = true;
                    offers.forEach(Offer::restart);
                }
            }
        }
    }

    private final class Offer {
        private final List<WaitingItem> items;
        private final Deque<long[]> remembered = new ArrayDeque<>();
        private NamedChunks walk;

        Offer(List<WaitingItem> items) {
            this.items = items;
            walk = new NamedChunks(items, repository);
        }

        boolean remembers(long prefix) {
            return remembered.stream().anyMatch(batch -> Arrays.binarySearch(batch, prefix) >= 0);
        }

        /** Returns false at the end of the walk. */
        boolean advance() {
            List<ChunkRef> batch = walk.next().chunks();
            if (batch.isEmpty()) {
                return false;
            }
            if (remembered.size() == BATCHES_REMEMBERED) {
                remembered.removeLast();
            }
            remembered.addFirst(
                    batch.stream().mapToLong(OfferedChunks::prefixOf).sorted().toArray());
            return true;
        }

        void restart() {
            walk = new NamedChunks(items, repository);
        }
    }
}
