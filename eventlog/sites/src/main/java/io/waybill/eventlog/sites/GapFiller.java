package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.site.CloseGaps;
import io.waybill.avro.site.FillGaps;
import io.waybill.avro.site.Gap;
import io.waybill.avro.site.GapEnd;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LostItems;
import io.waybill.avro.site.RequeueItems;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.trees.NamedChunks;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Puts back in their lanes the items that another site has lost by going back in time. A delivered item is no longer in the state,
 * so the items are read from the history of events, as far as that has not been pruned.
 */
final class GapFiller implements Worker.Effect<FillGaps> {
    /** The task is repeated for any further lanes. */
    private static final int MAX_LANES = 256;

    private final Host host;
    private final Supplier<LinkLog> log;

    /** Each run of the task reads a whole partition's history twice, so a node does one at a time. */
    private final ConcurrencyLimiter runs = new ConcurrencyLimiter(1);

    GapFiller(Host host, Supplier<LinkLog> log) {
        this.host = host;
        this.log = log;
    }

    @Override
    public CompletableFuture<SpecificRecord> perform(String site, FillGaps task) {
        return runs.submit(() -> supplyAsync(() -> fill(site), host.blockingExecutor()));
    }

    private CloseGaps fill(String site) {
        Map<LaneId, LaneFiller> lanes = new LinkedHashMap<>();
        log.get()
                .allLanes(site)
                .filter(lane -> lane.getGap() != null)
                .limit(MAX_LANES)
                .forEach(lane -> lanes.put(lane.getId(), new LaneFiller(site, lane)));
        Audit history = log.get().service().audit();
        history.forEach(site, event -> {
            if (event.payload() instanceof ItemsWithdrawn withdrawn) {
                Optional.ofNullable(lanes.get(withdrawn.getLane()))
                        .ifPresent(lane -> lane.leaveOut(withdrawn.getNumbers()));
            }
        });
        history.forEach(site, event -> {
            if (event.payload() instanceof ItemQueued queued) {
                Optional.ofNullable(lanes.get(queued.getLane())).ifPresent(lane -> lane.take(queued, event.time()));
            }
        });
        return new CloseGaps(
                log.get().run(), lanes.values().stream().map(LaneFiller::finish).toList());
    }

    /** Asking for the chunks also keeps a prune that is under way from freeing them. */
    private boolean hasChunksOf(Item item) {
        NamedChunks chunks = new NamedChunks(item, new SiteChunkRepository(host.chunks()));
        for (List<ChunkRef> batch = chunks.next().chunks();
                !batch.isEmpty();
                batch = chunks.next().chunks()) {
            if (!host.chunks().missing(batch).isEmpty()) {
                return false;
            }
        }
        return true;
    }

    /** Collects the items for one lane's gap, and requeues them a page at a time. */
    private final class LaneFiller {
        private static final int PAGE_WEIGHT = 64 * 1024;

        private final String site;
        private final LaneState lane;
        private final Set<Long> withdrawn = new HashSet<>();
        private final List<WaitingItem> page = new ArrayList<>();
        private int weight;
        private Gap gap;

        /** Every item of the lane up to this number is either found or lost. */
        private long accounted;

        /** Whether the history has an item from behind the gap, which names the last one before it. */
        private boolean sawLater;

        private @Nullable LostItems lost;

        LaneFiller(String site, LaneState lane) {
            this.site = site;
            this.lane = lane;
            gap = requireNonNull(lane.getGap());
            accounted = gap.getAfter();
        }

        void leaveOut(List<Long> numbers) {
            numbers.stream()
                    .filter(number -> number > gap.getAfter() && number <= gap.getThrough())
                    .forEach(withdrawn::add);
        }

        void take(ItemQueued queued, Instant time) {
            long number = queued.getPosition().getNumber();
            if (number <= accounted || sawLater) {
                return;
            }
            loseThrough(queued.getPrevious());
            sawLater = number > gap.getThrough();
            if (sawLater) {
                return;
            }
            if (withdrawn.contains(number)) {
                accounted = number;
            } else if (hasChunksOf(queued.getItem())) {
                accounted = number;
                page.add(new WaitingItem(queued.getPosition(), time, queued.getItem()));
                weight += queued.getItem().getWeight();
                if (weight >= PAGE_WEIGHT) {
                    requeue();
                }
            } else {
                loseThrough(number);
            }
        }

        GapEnd finish() {
            if (!sawLater) {
                loseThrough(lane.getLastNumber());
            }
            requeue();
            return new GapEnd(lane.getId(), gap);
        }

        private void loseThrough(long number) {
            long through = Math.min(number, gap.getThrough());
            if (through > accounted) {
                if (!page.isEmpty()) {
                    requeue();
                }
                lost = new LostItems(lane.getId(), lost == null ? accounted + 1 : lost.getFrom(), through);
                accounted = through;
            }
        }

        private void requeue() {
            if (lost != null || !page.isEmpty()) {
                host.await(log.get()
                        .report(
                                site,
                                new RequeueItems(log.get().run(), lane.getId(), gap, lost, List.copyOf(page)),
                                Done.class));
                long after = page.isEmpty()
                        ? requireNonNull(lost).getThrough()
                        : page.get(page.size() - 1).getPosition().getNumber();
                gap = new Gap(after, gap.getThrough());
                page.clear();
                weight = 0;
                lost = null;
            }
        }
    }
}
