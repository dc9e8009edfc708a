package io.waybill.eventlog.sites.link;

import io.waybill.avro.ChunkBatch;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.FetchChunks;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.chunks.ChunkPipeline;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.sites.stream.SendOptions;
import io.waybill.eventlog.sites.stream.ShipmentReceiver;
import io.waybill.eventlog.trees.ChunkFetcher;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.apache.avro.specific.SpecificRecord;

/** Fetches the chunks that the items arriving on one connection name. Each lane has its own turn on the line. */
final class WantedChunks implements ShipmentReceiver.Fetcher {
    /** A lane has this many calls in flight, which fills a fast and distant line. */
    private static final int CALLS = 8;

    /** Holds a lane's fetcher for as long as it has work, and has not failed. */
    private static final class BusyLane {
        private final ChunkFetcher fetcher;
        private int fetches;

        BusyLane(ChunkFetcher fetcher) {
            this.fetcher = fetcher;
        }
    }

    private final LinkParts parts;
    private final String site;
    private final Timers loop;
    private final LinkConnection connection;
    private final ChunkPipeline.Pace pace;
    private final Map<LaneId, BusyLane> lanes = new HashMap<>();

    /** An urgent item shares no fetch with others, which a limit may hold back. */
    private final ConcurrentMap<ChunkRef, CompletableFuture<ChunkRef>> urgent = new ConcurrentHashMap<>();

    private final ConcurrentMap<ChunkRef, CompletableFuture<ChunkRef>> others = new ConcurrentHashMap<>();

    WantedChunks(LinkParts parts, String site, LinkConnection connection) {
        this.parts = parts;
        this.site = site;
        loop = parts.loop();
        this.connection = connection;
        pace = new ChunkPipeline.Pace(new BandwidthEstimator(loop::nanos), CALLS, OfferedChunks.MAX_CALL_BYTES);
    }

    /** Call this on the links' thread. */
    @Override
    public CompletableFuture<?> fetch(LaneId id, List<SpecificRecord> items) {
        BusyLane lane = lanes.computeIfAbsent(id, absent -> new BusyLane(fetcherFor(id)));
        lane.fetches++;
        return lane.fetcher
                .fetch(items)
                .whenCompleteAsync(
                        (fetched, failure) -> {
                            if (--lane.fetches == 0 || failure != null) {
                                lanes.remove(id, lane);
                            }
                        },
                        loop);
    }

    private ChunkFetcher fetcherFor(LaneId lane) {
        return new ChunkFetcher(
                new SiteChunkRepository(parts.sites().guard().chunksOf(site)),
                parts.host().blockingExecutor(),
                pace,
                lane.getPriority() == Priority.URGENT ? urgent : others,
                chunks -> loop.submit(() -> connection.ask(
                                new FetchChunks(lane, chunks), SendOptions.apart(lane), ChunkBatch.class))
                        .thenApply(ChunkBatch::getChunks));
    }
}
