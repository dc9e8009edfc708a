package io.waybill.eventlog.sites.rules;

import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.HeardEpoch;
import io.waybill.avro.site.ItemExpiry;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.LaneHead;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.SourceAdvanced;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Key;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Declares the tables of the site service's state. Each key starts with the other site's name. */
final class SiteTables {
    static final Key<LinkState> LINKS = Key.table(16, LinkState.class);
    static final Key<LaneState> LANES = Key.table(17, LaneState.class);
    static final Key<WaitingItem> ITEMS = Key.table(18, WaitingItem.class);

    /** The lanes that have items. */
    static final Key<LaneId> BUSY_LANES = Key.table(19, LaneId.class);

    /** The first message of each lane, by number. */
    static final Key<LaneHead> MESSAGE_HEADS = Key.table(20, LaneHead.class);

    static final Key<ItemsHeld> HOLDS = Key.table(21, ItemsHeld.class);
    static final Key<ItemExpiry> EXPIRIES = Key.table(22, ItemExpiry.class);

    /** The waiting item that a newer one would replace. */
    static final Key<StreamPosition> REPLACEABLE = Key.table(23, StreamPosition.class);

    static final Key<SourceAdvanced> SOURCES = Key.table(24, SourceAdvanced.class);

    /** This site's epochs that have ended, by id and by ordinal. */
    static final Key<Epoch> EPOCHS = Key.table(25, Epoch.class);

    static final Key<Epoch> EPOCHS_IN_ORDER = Key.table(26, Epoch.class);

    /** The other site's epochs that this one has heard of. */
    static final Key<HeardEpoch> THEIR_EPOCHS = Key.table(27, HeardEpoch.class);

    static final List<Key<?>> ALL = List.of(
            LINKS,
            LANES,
            ITEMS,
            BUSY_LANES,
            MESSAGE_HEADS,
            HOLDS,
            EXPIRIES,
            REPLACEABLE,
            SOURCES,
            EPOCHS,
            EPOCHS_IN_ORDER,
            THEIR_EPOCHS);

    /** These are the marks of the services that keep none themselves. */
    static final ArrivalMarks MARKS = new ArrivalMarks(28);

    private SiteTables() {}

    /** Appends a lane to a key. The priority comes first, so that one scan finds a priority's lanes. */
    static <V extends SpecificRecord> Key<V> withLane(Key<V> prefix, LaneId lane) {
        return prefix.and(lane.getPriority().name()).and(lane.getService()).and(lane.getSubject());
    }
}
