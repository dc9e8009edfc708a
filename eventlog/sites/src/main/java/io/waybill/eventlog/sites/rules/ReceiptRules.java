package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.ItemsDelivered;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.ItemsSettled;
import io.waybill.avro.site.LaneHead;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.RecordLaneReceipt;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Decision;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Decides what the other site's receipts mean: that items can be dropped, that a lane is held, or that the site has lost items. */
final class ReceiptRules {
    /** These bound the items that one command drops. */
    private static final int MAX_ITEMS = 4096;

    private static final int MAX_WEIGHT = 4 << 20;

    private ReceiptRules() {}

    /** An item is dropped only once it is acknowledged. A refused one stays, with the reason. */
    static Decision record(RecordLaneReceipt command, LinkView stream) {
        if (command.getEpoch() != stream.theirEpoch()) {
            return refuse(
                    SiteProblems.EPOCH_ENDED, "%s has started again since it gave that receipt", stream.link.getSite());
        }
        LaneState lane = stream.lane(command.getLane());
        Decision nothing = accept().answering(new ItemsSettled(0L, false));
        if (lane.getGap() != null || lane.getLastNumber() == 0) {
            return nothing;
        }
        StreamPosition reached = furthest(command.getReceipt().getMarks(), stream);
        boolean complete = command.getAsked() != null && command.getAsked().equals(lane.getDelivered());
        long delivered = LinkView.numberOf(lane.getDelivered());
        if (complete && LinkView.numberOf(reached) < delivered) {
            return GapRules.open(lane, reached, stream).answering(nothing.answer());
        }
        boolean advances = reached != null
                && (reached.getNumber() > delivered
                        || (reached.getNumber() == delivered
                                && (complete || lane.getConfirmedIn() != command.getEpoch())));
        Decision settled = advances ? deliver(requireNonNull(reached), command.getEpoch(), lane, stream) : nothing;
        Refusal refusal = command.getReceipt().getRefusal();
        return refusal != null && holds(refusal, lane, LinkView.numberOf(reached), stream)
                ? settled.and(new ItemsHeld(lane.getId(), refusal.getError(), refusal.getMessage()))
                : settled;
    }

    /**
     * Returns the furthest position of this site's stream that the marks vouch for. If this site has gone back in time, a mark may
     * be in an epoch that it no longer has, or past the end that an epoch has now.
     */
    private static @Nullable StreamPosition furthest(List<StreamPosition> marks, LinkView stream) {
        StreamPosition furthest = null;
        for (StreamPosition mark : marks) {
            Epoch epoch = stream.epoch(mark.getEpoch());
            long number = epoch == null ? 0 : Math.min(mark.getNumber(), epoch.getLastNumber());
            furthest = number > LinkView.numberOf(furthest) ? new StreamPosition(mark.getEpoch(), number) : furthest;
        }
        return furthest;
    }

    private static Decision deliver(StreamPosition reached, long theirEpoch, LaneState lane, LinkView stream) {
        long messages = 0;
        long weight = 0;
        int count = 0;
        for (Iterator<WaitingItem> items = stream.items(lane, 0); items.hasNext(); ) {
            WaitingItem waiting = items.next();
            if (waiting.getPosition().getNumber() > reached.getNumber()) {
                break;
            }
            messages += waiting.getItem().getMessageBytes() == null ? 0 : 1;
            weight += waiting.getItem().getWeight();
            if (++count == MAX_ITEMS || weight >= MAX_WEIGHT) {
                return accept(new ItemsDelivered(lane.getId(), waiting.getPosition(), theirEpoch))
                        .answering(new ItemsSettled(messages, true));
            }
        }
        return accept(new ItemsDelivered(lane.getId(), reached, theirEpoch))
                .answering(new ItemsSettled(messages, false));
    }

    /** Returns whether the refusal is news about an item that still waits. Dropping a lane's first item ends its hold. */
    private static boolean holds(Refusal refusal, LaneState lane, long reached, LinkView stream) {
        LaneHead head = lane.getHead();
        return head != null
                && !SiteProblems.OUT_OF_ORDER.is(refusal)
                && (reached >= head.getNumber() || !LinkView.isHeldBy(lane, refusal.getError()))
                && stream.items(lane, reached).hasNext();
    }
}
