package io.waybill.eventlog.sites.rules;

import io.waybill.avro.site.EpochBegun;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.site.Withdrawal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;

/** Collects the events of one decision that adds items to one lane of the stream. */
final class ItemAppender {
    private final LinkView stream;
    private final LaneId lane;
    private final long run;
    private final List<SpecificRecord> events = new ArrayList<>();
    private final Map<String, WaitingItem> replaceable = new HashMap<>();
    private long lastNumber;
    private long lastInLane;

    ItemAppender(LinkView stream, LaneId lane, long run) {
        this.stream = stream;
        this.lane = lane;
        this.run = run;
        lastNumber = stream.link.getLastNumber();
        lastInLane = stream.lane(lane).getLastNumber();
    }

    /** Numbers an item, and withdraws the one that it replaces. The first item of a run begins an epoch. */
    StreamPosition add(Item item) {
        WaitingItem older = item.getReplaces() == null
                ? null
                : Optional.ofNullable(replaceable.get(item.getReplaces()))
                        .orElseGet(() -> stream.replacedBy(lane, item));
        if (older != null && older.getItem().getRank() > item.getRank()) {
            return older.getPosition();
        }
        if (events.isEmpty() && stream.epoch(run) == null) {
            events.add(new EpochBegun(run));
        }
        StreamPosition position = new StreamPosition(stream.epochFor(run), ++lastNumber);
        if (older != null) {
            events.add(new ItemsWithdrawn(lane, List.of(older.getPosition().getNumber()), Withdrawal.REPLACED));
        }
        if (item.getReplaces() != null) {
            replaceable.put(item.getReplaces(), new WaitingItem(position, stream.view.now(), item));
        }
        events.add(new ItemQueued(position, lane, lastInLane, item));
        lastInLane = lastNumber;
        return position;
    }

    List<SpecificRecord> events() {
        return events;
    }
}
