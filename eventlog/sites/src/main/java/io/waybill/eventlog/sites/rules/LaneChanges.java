package io.waybill.eventlog.sites.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.site.FillGaps;
import io.waybill.avro.site.Gap;
import io.waybill.avro.site.GapFound;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemExpiry;
import io.waybill.avro.site.ItemExpiryPlanned;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.ItemsDelivered;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.ItemsRequeued;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LaneHead;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.RollbackNoticed;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.site.Withdrawal;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import java.time.Instant;
import java.util.Iterator;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Applies the events about one lane. {@link #of} loads the lane and its link before the change, and stores both afterwards. */
final class LaneChanges {
    private static final String GAP_TASK = "gaps";

    private final State state;
    private final LinkView stream;
    private final LinkState link;
    private final LaneId id;
    private final LaneState lane;

    private LaneChanges(State state, LaneId id) {
        this.state = state;
        this.id = id;
        stream = new LinkView(state);
        link = stream.link;
        lane = stream.lane(id);
    }

    static <E> Rulebook.Change<E> of(Function<E, LaneId> lane, BiConsumer<LaneChanges, E> change) {
        return (event, state) -> {
            LaneChanges changes = new LaneChanges(state, lane.apply(event));
            change.accept(changes, event);
            state.put(changes.stream.rows(SiteTables.LANES, changes.id), changes.lane);
            state.put(changes.stream.rows(SiteTables.LINKS), changes.link);
        };
    }

    void itemQueued(ItemQueued event) {
        link.setLastNumber(event.getPosition().getNumber());
        lane.setLastNumber(event.getPosition().getNumber());
        add(new WaitingItem(event.getPosition(), state.now(), event.getItem()));
    }

    void itemsWithdrawn(ItemsWithdrawn event) {
        event.getNumbers().forEach(number -> remove(requireNonNull(stream.item(id, number))));
        link.setExpired(link.getExpired()
                + (event.getReason() == Withdrawal.EXPIRED ? event.getNumbers().size() : 0));
        if (event.getNumbers().contains(requireNonNull(lane.getHead()).getNumber())) {
            Iterator<WaitingItem> left = stream.items(lane, 0);
            setHead(left.hasNext() ? left.next() : null, isForbidden());
        }
    }

    void itemsDelivered(ItemsDelivered event) {
        lane.setDelivered(event.getPosition());
        lane.setConfirmedIn(event.getEpoch());
        LaneHead head = lane.getHead();
        if (head != null && head.getNumber() <= event.getPosition().getNumber()) {
            WaitingItem next = null;
            for (Iterator<WaitingItem> items = stream.items(lane, 0); next == null && items.hasNext(); ) {
                WaitingItem waiting = items.next();
                if (waiting.getPosition().getNumber() <= event.getPosition().getNumber()) {
                    remove(waiting);
                } else {
                    next = waiting;
                }
            }
            setHead(next, false);
        }
    }

    void itemsHeld(ItemsHeld event) {
        lane.setHold(event);
        state.put(stream.rows(SiteTables.HOLDS, id), event);
    }

    void gapFound(GapFound event) {
        lane.setDelivered(event.getKept());
        lane.setGap(event.getGap());
        lane.setRecentGaps(GapRules.recentGaps(lane, state.now()) + 1);
        lane.setGapsSince(lane.getRecentGaps() == 1 ? state.now() : lane.getGapsSince());
        link.setGaps(link.getGaps() + 1);
        if (link.getGaps() == 1) {
            state.plan(GAP_TASK, state.now(), new FillGaps());
        }
        if (!MeetingRules.isNoticedIn(stream.theirEpoch(), link.getRollbackThere())) {
            link.setRollbackThere(new RollbackNoticed(false, stream.theirEpoch(), state.now(), null));
        }
    }

    void itemsRequeued(ItemsRequeued event) {
        event.getItems().forEach(this::add);
        lane.setGap(new Gap(event.getAfter(), requireNonNull(lane.getGap()).getThrough()));
    }

    void gapClosed() {
        lane.setGap(null);
        link.setGaps(link.getGaps() - 1);
        if (link.getGaps() == 0) {
            state.drop(GAP_TASK);
        }
    }

    private void add(WaitingItem waiting) {
        Item item = waiting.getItem();
        long number = waiting.getPosition().getNumber();
        state.put(stream.rows(SiteTables.ITEMS, id).and(number), waiting);
        count(item, 1);
        if (item.getReplaces() != null) {
            state.put(stream.rows(SiteTables.REPLACEABLE, id).and(item.getReplaces()), waiting.getPosition());
        }
        Instant expires = item.getExpires();
        if (expires != null) {
            state.put(expiryKey(expires, number), new ItemExpiry(id, number, expires));
            if (link.getNextExpiry() == null || expires.isBefore(link.getNextExpiry())) {
                LinkChanges.planExpiry(new ItemExpiryPlanned(expires, expires), link, state);
            }
        }
        if (lane.getHead() == null || number < lane.getHead().getNumber()) {
            setHead(waiting, isForbidden());
        }
    }

    private void remove(WaitingItem waiting) {
        Item item = waiting.getItem();
        long number = waiting.getPosition().getNumber();
        state.delete(stream.rows(SiteTables.ITEMS, id).and(number));
        count(item, -1);
        if (item.getReplaces() != null) {
            state.delete(stream.rows(SiteTables.REPLACEABLE, id).and(item.getReplaces()));
        }
        if (item.getExpires() != null) {
            state.delete(expiryKey(item.getExpires(), number));
        }
    }

    /** The lack of a right is about the whole lane, and is tried too seldom to be found again for each new first item. */
    private boolean isForbidden() {
        return LinkView.isHeldBy(lane, Problem.FORBIDDEN.name());
    }

    /** Makes another item the lane's first, or none. A hold is listed only while the lane has an item. */
    private void setHead(@Nullable WaitingItem first, boolean keepHold) {
        LaneHead former = lane.getHead();
        LaneHead head =
                first == null ? null : new LaneHead(id, first.getPosition().getNumber(), first.getTime());
        lane.setHead(head);
        if (head == null) {
            state.delete(stream.rows(SiteTables.BUSY_LANES, id));
        } else if (former == null) {
            state.put(stream.rows(SiteTables.BUSY_LANES, id), id);
        }
        ItemsHeld hold = lane.getHold();
        lane.setHold(keepHold ? hold : null);
        if (lane.getHold() != null && head != null) {
            state.put(stream.rows(SiteTables.HOLDS, id), lane.getHold());
        } else if (hold != null) {
            state.delete(stream.rows(SiteTables.HOLDS, id));
        }
        replaceMessageHead(former, first != null && first.getItem().getMessageBytes() != null ? head : null);
    }

    /** Keeps the index by which the link knows its oldest message. Its scan starts there, and so steps over few deleted rows. */
    private void replaceMessageHead(@Nullable LaneHead former, @Nullable LaneHead head) {
        Key<LaneHead> heads = stream.rows(SiteTables.MESSAGE_HEADS);
        LaneHead oldest = link.getOldestMessage();
        if (former != null) {
            state.delete(heads.and(former.getNumber()));
        }
        if (head != null) {
            state.put(heads.and(head.getNumber()), head);
        }
        if (oldest == null || (head != null && head.getNumber() < oldest.getNumber())) {
            link.setOldestMessage(head);
        } else if (oldest.equals(former)) {
            link.setOldestMessage(
                    link.getMessages() == 0
                            ? null
                            : state.scan(heads, heads.and(oldest.getNumber()), 1)
                                    .get(0));
        }
    }

    private Key<ItemExpiry> expiryKey(Instant expires, long number) {
        return stream.rows(SiteTables.EXPIRIES).and(expires.toEpochMilli()).and(number);
    }

    private void count(Item item, int sign) {
        if (item.getMessageBytes() == null) {
            link.setOthers(link.getOthers() + sign);
        } else {
            link.setMessages(link.getMessages() + sign);
            link.setBytes(link.getBytes() + sign * item.getMessageBytes());
        }
    }
}
