package io.waybill.spool;

import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.LaneCursor;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.eventlog.View;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Reads one page of messages to send. */
final class OutboxReader {
    /** With one more message and three bytes for each character, a page still fits in one Kafka record. */
    private static final int PAGE_WEIGHT = 192 * 1024;

    /** Bounds the bodies that the other side must fetch before it can answer. */
    private static final long PAGE_BYTES = 1 << 20;

    private static final int PAGE_LANES = 128;

    private final View view;
    private final Outbox outbox;
    private final int maxWeight;
    private int weight;
    private long bytes;

    private OutboxReader(View view, int maxBytes) {
        maxWeight = Math.min(maxBytes, PAGE_WEIGHT);
        this.view = view;
        outbox = new Outbox(view);
    }

    static OutboxPage read(ReadOutbox query, View view) {
        return new OutboxReader(view, query.getMaxBytes()).page(query.getCursors());
    }

    private OutboxPage page(Map<String, LaneCursor> cursors) {
        List<Consignment> page = new ArrayList<>();
        for (Lane lane : outbox.lanesByAge(cursors.size() + PAGE_LANES)) {
            LaneCursor cursor = cursors.getOrDefault(lane.getSpool(), new LaneCursor(null, Integer.MAX_VALUE));
            List<Parcel> parcels = parcels(lane, cursor);
            if (!parcels.isEmpty()) {
                page.add(new Consignment(lane.getSpool(), cursor.getAfter(), parcels));
            }
            if (page.size() == PAGE_LANES) {
                break;
            }
        }
        return new OutboxPage(page);
    }

    private List<Parcel> parcels(Lane lane, LaneCursor cursor) {
        List<Parcel> parcels = new ArrayList<>();
        long after = Math.max(
                lane.getOldest().getSeq() - 1,
                cursor.getAfter() == null ? 0 : cursor.getAfter().getSeq());
        while (after < lane.getLastSeq() && hasRoom(parcels, cursor)) {
            for (Held held :
                    outbox.blocks(lane.getSpool()).after(view, after, 1).get(0).getMessages()) {
                if (held.getSeq() > after && hasRoom(parcels, cursor)) {
                    parcels.add(new Parcel(
                            Messages.position(held), Messages.hasExpired(held, view.now()) ? null : held.getMessage()));
                    weight += Messages.weight(held.getMessage());
                    bytes += Messages.size(held.getMessage());
                    after = held.getSeq();
                }
            }
        }
        return parcels;
    }

    private boolean hasRoom(List<Parcel> parcels, LaneCursor cursor) {
        return parcels.size() < cursor.getMaxMessages() && weight < maxWeight && bytes < PAGE_BYTES;
    }
}
