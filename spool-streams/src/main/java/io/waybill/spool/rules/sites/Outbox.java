package io.waybill.spool.rules.sites;

import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.OutboxList;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.spool.rules.state.MessageBlocks;
import io.waybill.spool.rules.state.SpoolTables;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads the outbox for one site from the state. Its messages are numbered together, but stored in one {@link Lane}, a
 * queue for each destination spool and priority, so that a spool which refuses its messages holds up no other.
 */
public final class Outbox {

    private static final int MAX_HOLDS_SHOWN = 100;

    private final View view;
    private final OutboxInfo head;

    public Outbox(View view) {
        this.view = view;
        OutboxInfo stored = view.get(headKey());
        head = stored != null ? stored : new OutboxInfo(view.key(), 0L, 0L, 0L, null, 0L);
        if (stored == null && !lanesByAge(1).isEmpty()) {
            throw new Fault("messages wait for " + view.key() + ", but the row that describes them is missing");
        }
    }

    public OutboxInfo head() {
        return head;
    }

    Key<OutboxInfo> headKey() {
        return SpoolTables.OUTBOXES.and(view.key());
    }

    Key<Lane> laneKey(String spool, Priority priority) {
        return lanesOf(priority).and(spool);
    }

    Key<Lane> ageKey(long oldest) {
        return SpoolTables.LANES_BY_AGE.and(view.key()).and(oldest);
    }

    Key<MessagesHeld> holdKey(String spool) {
        return SpoolTables.HOLDS.and(view.key()).and(spool);
    }

    MessageBlocks blocks(String spool, Priority priority) {
        return new MessageBlocks(
                SpoolTables.OUTBOX_BLOCKS.and(keyPrefix(priority)).and(spool));
    }

    @Nullable
    Lane lane(String spool, Priority priority) {
        return view.get(laneKey(spool, priority));
    }

    /** Returns lanes in name order, starting after that spool and wrapping round to the start. */
    List<Lane> lanesRoundRobin(Priority priority, String after, int limit) {
        Key<Lane> all = lanesOf(priority);
        List<Lane> later = view.scan(all, after.isEmpty() ? all : all.and(after).next(), limit);
        return after.isEmpty() || later.size() == limit
                ? later
                : Stream.concat(later.stream(), view.scan(all, all, limit - later.size()).stream())
                        .distinct()
                        .toList();
    }

    @Nullable
    MessagesHeld hold(String spool) {
        return view.get(holdKey(spool));
    }

    /** Returns the oldest lanes. The scan starts at the oldest message, so that it need not step over deleted rows. */
    List<Lane> lanesByAge(int limit) {
        Position oldest = head.getOldest();
        return view.scan(
                SpoolTables.LANES_BY_AGE.and(view.key()),
                ageKey(oldest == null ? head.getLastSeq() : oldest.getSeq()),
                limit);
    }

    public OutboxReport report() {
        Key<MessagesHeld> holds = SpoolTables.HOLDS.and(view.key());
        return new OutboxReport(head, view.scan(holds, holds, MAX_HOLDS_SHOWN));
    }

    public static OutboxList list(View view) {
        return new OutboxList(view.scan(SpoolTables.OUTBOXES, SpoolTables.OUTBOXES, Integer.MAX_VALUE).stream()
                .filter(outbox -> outbox.getMessages() > 0)
                .map(OutboxInfo::getSite)
                .toList());
    }

    /** Returns the priorities that a command or query is about, where null stands for all. */
    static List<Priority> priorities(@Nullable Priority one) {
        return one == null ? List.of(Priority.values()) : List.of(one);
    }

    private Key<Lane> lanesOf(Priority priority) {
        return SpoolTables.LANES.and(keyPrefix(priority));
    }

    /** The prefix is unambiguous, because no site has a colon in its name. */
    private String keyPrefix(Priority priority) {
        return priority == Priority.NORMAL ? view.key() : view.key() + ":" + priority;
    }
}
