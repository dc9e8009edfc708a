package io.waybill.eventlog.sites.rules;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElseGet;

import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.HeardEpoch;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneHead;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.Iterator;
import java.util.NoSuchElementException;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads the stream to one site from the state. Its items are numbered together, but wait in one lane for each service, subject and
 * priority, so that a subject which is refused holds up no other.
 */
final class LinkView {
    /** Items may be large, so a scan starts small, and doubles up to this size. */
    private static final int LARGEST_SCAN = 64;

    final View view;
    final LinkState link;

    LinkView(View view) {
        this.view = view;
        link = requireNonNullElseGet(view.get(rows(SiteTables.LINKS)), () -> SiteRulebook.unusedLink(view.key()));
    }

    /** Returns the prefix of this link's rows in a table. */
    <V extends SpecificRecord> Key<V> rows(Key<V> table) {
        return table.and(view.key());
    }

    <V extends SpecificRecord> Key<V> rows(Key<V> table, LaneId lane) {
        return SiteTables.withLane(rows(table), lane);
    }

    LaneState lane(LaneId id) {
        LaneState stored = view.get(rows(SiteTables.LANES, id));
        return stored != null
                ? forPresentSite(stored)
                : LaneState.newBuilder()
                        .setId(id)
                        .setSuccessors(link.getSuccessors())
                        .build();
    }

    /** A site that has taken over the name is sent nothing that its predecessor has acknowledged. */
    LaneState forPresentSite(LaneState lane) {
        return lane.getSuccessors() == link.getSuccessors()
                ? lane
                : LaneState.newBuilder(lane)
                        .setFloor(deliveredThrough(lane))
                        .setDelivered(null)
                        .setSuccessors(link.getSuccessors())
                        .build();
    }

    static long deliveredThrough(LaneState lane) {
        return Math.max(lane.getFloor(), numberOf(lane.getDelivered()));
    }

    static boolean isHeldBy(LaneState lane, String error) {
        return lane.getHold() != null && lane.getHold().getError().equals(error);
    }

    static long numberOf(@Nullable StreamPosition position) {
        return position == null ? 0 : position.getNumber();
    }

    @Nullable
    WaitingItem item(LaneId lane, long number) {
        return view.get(rows(SiteTables.ITEMS, lane).and(number));
    }

    /** Iterates over a lane's waiting items above a number. The scan starts at the lane's head, and so steps over no deleted row. */
    Iterator<WaitingItem> items(LaneState lane, long after) {
        LaneHead head = lane.getHead();
        return head == null || after >= lane.getLastNumber()
                ? Collections.emptyIterator()
                : new ItemScan(lane, Math.max(after + 1, head.getNumber()));
    }

    /** Returns the waiting item that this one would replace, if there is one. */
    @Nullable
    WaitingItem replacedBy(LaneId lane, Item item) {
        StreamPosition found = item.getReplaces() == null
                ? null
                : view.get(rows(SiteTables.REPLACEABLE, lane).and(item.getReplaces()));
        return found == null ? null : item(lane, found.getNumber());
    }

    /** Returns one of this site's epochs with its last number so far, or null if the site has no such epoch. */
    @Nullable
    Epoch epoch(long id) {
        Epoch present = link.getEpoch();
        return present != null && present.getId() == id
                ? new Epoch(id, present.getOrdinal(), link.getLastNumber())
                : view.get(rows(SiteTables.EPOCHS).and(id));
    }

    /** Returns the epoch that a run's items belong to. That is the run's own, unless another node's has begun since. */
    long epochFor(long run) {
        return epoch(run) == null ? run : requireNonNull(link.getEpoch()).getId();
    }

    /** Returns the other site's present epoch, or zero if the two have not met. */
    long theirEpoch() {
        return link.getHeard() == null ? 0 : link.getHeard().getEpoch();
    }

    boolean hasHeardOf(long theirEpoch) {
        return view.get(rows(SiteTables.THEIR_EPOCHS).and(theirEpoch)) != null;
    }

    boolean hasEnded(long theirEpoch) {
        HeardEpoch heard = view.get(rows(SiteTables.THEIR_EPOCHS).and(theirEpoch));
        return heard != null && heard.getEnded();
    }

    private final class ItemScan implements Iterator<WaitingItem> {
        private final LaneState lane;
        private final Deque<WaitingItem> read = new ArrayDeque<>();
        private long from;
        private int size = 1;

        ItemScan(LaneState lane, long from) {
            this.lane = lane;
            this.from = from;
        }

        @Override
        public boolean hasNext() {
            if (read.isEmpty() && from <= lane.getLastNumber()) {
                Key<WaitingItem> all = rows(SiteTables.ITEMS, lane.getId());
                read.addAll(view.scan(all, all.and(from), size));
                from = read.size() < size
                        ? Long.MAX_VALUE
                        : read.getLast().getPosition().getNumber() + 1;
                size = Math.min(2 * size, LARGEST_SCAN);
            }
            return !read.isEmpty();
        }

        @Override
        public WaitingItem next() {
            if (!hasNext()) {
                throw new NoSuchElementException();
            }
            return read.remove();
        }
    }
}
