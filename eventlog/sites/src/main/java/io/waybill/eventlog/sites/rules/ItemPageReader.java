package io.waybill.eventlog.sites.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.ReadItems;
import io.waybill.avro.site.ReadLane;
import io.waybill.avro.site.SendCursor;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Key;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads one page of items to send. The next item always comes from the lane with the fewest bytes in the page. */
public final class ItemPageReader {
    /** With one more message and three bytes for each character, a page still fits in one Kafka record. */
    public static final int PAGE_WEIGHT = 192 * 1024;

    /** Bounds the chunks that the other side must fetch before it can answer, and the weight of the large items in a page. */
    private static final long PAGE_BYTES = 1 << 20;

    public static final int PAGE_LANES = 128;

    private final LinkView stream;
    private final int maxBytes;
    private boolean stalled;

    private ItemPageReader(LinkView stream, int maxBytes) {
        this.stream = stream;
        this.maxBytes = maxBytes;
    }

    static ItemPage read(ReadItems query, LinkView stream) {
        Map<LaneId, SendCursor> cursors = new HashMap<>();
        query.getCursors().forEach(cursor -> cursors.put(cursor.getLane(), cursor));
        return new ItemPageReader(stream, query.getMaxBytes())
                .page(busyLanes(query, stream)
                        .map(lane -> cursors.getOrDefault(lane, new SendCursor(lane, null, Integer.MAX_VALUE))));
    }

    static ItemPage read(ReadLane query, LinkView stream) {
        return new ItemPageReader(stream, PAGE_WEIGHT).page(Stream.of(query.getCursor()));
    }

    /** Returns the size of an item with its chunks. */
    private static long sizeOf(Item item) {
        return item.getWeight() + item.getChunkBytes();
    }

    /** Returns lanes in order, starting after the query's and wrapping round to the start. */
    private static Stream<LaneId> busyLanes(ReadItems query, LinkView stream) {
        if (stream.link.getMessages() + stream.link.getOthers() == 0) {
            return Stream.empty();
        }
        int limit = query.getCursors().size() + PAGE_LANES;
        Key<LaneId> all =
                stream.rows(SiteTables.BUSY_LANES).and(query.getPriority().name());
        LaneId after = query.getAfter();
        List<LaneId> later = stream.view.scan(
                all,
                after == null ? all : stream.rows(SiteTables.BUSY_LANES, after).next(),
                limit);
        return after == null || later.size() == limit
                ? later.stream()
                : Stream.concat(later.stream(), stream.view.scan(all, all, limit - later.size()).stream())
                        .distinct();
    }

    private ItemPage page(Stream<SendCursor> cursors) {
        List<LanePart> parts = cursors.map(LanePart::new)
                .filter(part -> part.next != null)
                .limit(PAGE_LANES)
                .toList();
        Queue<LanePart> queue = new PriorityQueue<>(
                Comparator.<LanePart>comparingLong(part -> part.bytes).thenComparingInt(part -> part.order));
        for (LanePart part : parts) {
            part.order = queue.size();
            queue.add(part);
        }
        int weight = 0;
        int largeWeight = 0;
        while (!queue.isEmpty() && weight < Math.min(maxBytes, PAGE_WEIGHT) && weight + largeWeight < PAGE_BYTES) {
            LanePart part = queue.remove();
            if (sizeOf(requireNonNull(part.next).getItem()) <= maxBytes) {
                weight += part.take();
                if (part.next != null && part.bytes < Math.min(maxBytes, PAGE_BYTES)) {
                    queue.add(part);
                }
            } else if (part.taken.isEmpty()) {
                largeWeight += part.take();
            }
        }
        Epoch epoch = stream.link.getEpoch();
        return new ItemPage(
                epoch == null ? 0L : epoch.getId(),
                parts.stream()
                        .filter(part -> !part.taken.isEmpty())
                        .map(LanePart::run)
                        .toList(),
                stalled);
    }

    /** Collects one lane's part of the page. */
    private final class LanePart {
        private final SendCursor cursor;
        private final LaneState lane;
        private final Iterator<WaitingItem> waiting;
        private final List<WaitingItem> taken = new ArrayList<>();
        private @Nullable WaitingItem next;
        private int order;
        private long bytes;

        LanePart(SendCursor cursor) {
            this.cursor = cursor;
            lane = stream.lane(cursor.getLane());
            waiting = stream.items(lane, LinkView.numberOf(cursor.getAfter()));
            stalled |= lane.getGap() != null;
            next = lane.getGap() == null ? following() : null;
        }

        /** Adds the lane's next item to the page, and returns its weight. */
        int take() {
            Item item = requireNonNull(next).getItem();
            taken.add(next);
            bytes += sizeOf(item);
            next = following();
            return item.getWeight();
        }

        /** A run ends with its epoch, and before an item that has expired, which the link's timer is about to withdraw. */
        private @Nullable WaitingItem following() {
            if (taken.size() >= cursor.getMaxItems() || !waiting.hasNext()) {
                return null;
            }
            WaitingItem found = waiting.next();
            Instant expires = found.getItem().getExpires();
            boolean expired = expires != null && !expires.isAfter(stream.view.sureTime());
            stalled |= expired;
            return expired
                            || (!taken.isEmpty()
                                    && found.getPosition().getEpoch()
                                            != taken.get(0).getPosition().getEpoch())
                    ? null
                    : found;
        }

        ItemRun run() {
            boolean ahead = LinkView.numberOf(cursor.getAfter()) > LinkView.numberOf(lane.getDelivered());
            return new ItemRun(lane.getId(), ahead ? cursor.getAfter() : lane.getDelivered(), taken);
        }
    }
}
