package io.waybill.spool;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.OutboxList;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.Position;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The outbound spool for one site, as its rows show it. Its messages are numbered together but stored in one lane for
 * each destination spool, so that a spool which refuses them holds up no other.
 */
final class Outbox {
    static final Key<OutboxInfo> HEADS = Key.table(20, OutboxInfo.class);
    static final Key<Lane> LANES = Key.table(21, Lane.class);
    static final Key<Lane> LANES_BY_AGE = Key.table(22, Lane.class);
    static final Key<Block> BLOCKS = Key.table(23, Block.class);
    static final Key<MessagesHeld> HOLDS = Key.table(24, MessagesHeld.class);

    private static final int MAX_HOLDS_SHOWN = 100;

    private final View view;
    private final OutboxInfo head;

    Outbox(View view) {
        this.view = view;
        OutboxInfo stored = view.get(headKey());
        head = stored != null ? stored : new OutboxInfo(view.key(), 0L, 0L, 0L, null);
        if (stored == null && !lanesByAge(1).isEmpty()) {
            throw new Fault("messages wait for " + view.key() + ", but the row that describes them is missing");
        }
    }

    OutboxInfo head() {
        return head;
    }

    Key<OutboxInfo> headKey() {
        return HEADS.and(view.key());
    }

    Key<Lane> laneKey(String spool) {
        return LANES.and(view.key()).and(spool);
    }

    Key<Lane> ageKey(long oldest) {
        return LANES_BY_AGE.and(view.key()).and(oldest);
    }

    Key<MessagesHeld> holdKey(String spool) {
        return HOLDS.and(view.key()).and(spool);
    }

    Blocks blocks(String spool) {
        return new Blocks(BLOCKS.and(view.key()).and(spool));
    }

    @Nullable
    Lane lane(String spool) {
        return view.get(laneKey(spool));
    }

    @Nullable
    MessagesHeld hold(String spool) {
        return view.get(holdKey(spool));
    }

    /** The scan starts at the oldest message, so that it need not step over the lanes that have gone. */
    List<Lane> lanesByAge(int limit) {
        Position oldest = head.getOldest();
        return view.scan(
                LANES_BY_AGE.and(view.key()), ageKey(oldest == null ? head.getLastSeq() : oldest.getSeq()), limit);
    }

    OutboxReport report() {
        Key<MessagesHeld> holds = HOLDS.and(view.key());
        return new OutboxReport(head, view.scan(holds, holds, MAX_HOLDS_SHOWN));
    }

    static OutboxList list(View view) {
        return new OutboxList(view.scan(HEADS, HEADS, Integer.MAX_VALUE).stream()
                .filter(outbox -> outbox.getMessages() > 0)
                .map(OutboxInfo::getSite)
                .toList());
    }
}
