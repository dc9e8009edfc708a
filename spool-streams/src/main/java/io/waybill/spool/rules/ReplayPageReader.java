package io.waybill.spool.rules;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Cursor;
import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Missed;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Problem;
import io.waybill.spool.rules.state.RemovalHistory;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/**
 * Reads one page of a replay. A replay gives the checkpoint first, whatever the pattern. Then come the ordinary
 * messages above what the checkpoint covers: the matching ones among those consumed when the replay began, and all
 * later ones.
 */
final class ReplayPageReader {
    private static final int PAGE_BLOCKS = 16;

    private final SpoolView spool;
    private final ReadSpool query;
    private final Cursor cursor;
    private final List<Object> items = new ArrayList<>();

    private ReplayPageReader(SpoolView spool, ReadSpool query, Cursor cursor) {
        this.spool = spool;
        this.query = query;
        this.cursor = cursor;
    }

    static SpecificRecord read(ReadSpool query, SpoolView spool) {
        SpoolHead head = spool.head();
        Cursor cursor = query.getCursor();
        if (cursor == null) {
            Held start = spool.find(head.getCheckpointPointer());
            cursor = new Cursor(
                    Math.max(head.getCoveredThrough(), head.getEmptyThrough()),
                    head.getReplayPointer(),
                    head.getDiscards(),
                    head.getLife());
            if (start != null && SpoolMessages.isCheckpoint(start)) {
                return new DeliveryPage(List.of(new Delivery(start, true)), cursor, false);
            }
        } else if (cursor.getLife() != head.getLife()) {
            return SpoolProblems.removed(spool).answer();
        } else if (Math.max(cursor.getAfter(), cursor.getReplayThrough()) > head.getLastSeq()) {
            return Problem.BAD_PARAMETER.refusal(
                    "the cursor is past the end of %s, which is %d; replay without it",
                    spool.name(), head.getLastSeq());
        }
        return new ReplayPageReader(spool, query, cursor).page();
    }

    private DeliveryPage page() {
        boolean playing = query.getPlayThrough() && spool.head().getPlayThrough();
        long last = playing ? spool.head().getLastSeq() : cursor.getReplayThrough();
        if (cursor.getAfter() >= last) {
            return new DeliveryPage(items, cursor, true);
        }
        List<Block> blocks = spool.blocksAfter(cursor.getAfter(), PAGE_BLOCKS);
        long end = blocks.size() < PAGE_BLOCKS
                ? last
                : Math.min(last, blocks.get(PAGE_BLOCKS - 1).getThrough());
        long previous = cursor.getAfter();
        for (Block block : blocks) {
            for (Held stored : block.getMessages()) {
                if (stored.getSeq() > previous && stored.getSeq() <= end && !spool.isDiscarded(stored)) {
                    noteGap(previous + 1, stored.getSeq() - 1);
                    consider(stored);
                    previous = stored.getSeq();
                }
            }
        }
        noteGap(previous + 1, end);
        return new DeliveryPage(
                items, new Cursor(end, cursor.getReplayThrough(), cursor.getDiscards(), cursor.getLife()), end == last);
    }

    private void consider(Held stored) {
        boolean replay = stored.getSeq() <= cursor.getReplayThrough();
        if (!SpoolMessages.isCheckpoint(stored)
                && !SpoolMessages.hasExpired(stored, spool.now())
                && (!replay || SpoolMessages.matches(query.getPattern(), stored))) {
            items.add(new Delivery(stored, replay));
        }
    }

    /** Absent numbers count as missed only if a discard made since the replay began reached them. */
    private void noteGap(long from, long to) {
        long last = Math.min(to, spool.head().getDiscardedThrough());
        if (from <= last
                && spool.head().getDiscards() > cursor.getDiscards()
                && !(from == last && RemovalHistory.wasCancelled(spool, from))) {
            items.add(new Missed(from, last));
        }
    }
}
