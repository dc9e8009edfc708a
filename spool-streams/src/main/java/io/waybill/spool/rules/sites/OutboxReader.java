package io.waybill.spool.rules.sites;

import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.LaneCursor;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.eventlog.View;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.rules.Blocks;
import io.waybill.spool.rules.Messages;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads one page of messages to send. The spool that has had the least of it is always the next to get a message. */
public final class OutboxReader {
    /** With one more message and three bytes for each character, a page still fits in one Kafka record. */
    public static final int PAGE_WEIGHT = 192 * 1024;

    /** Bounds the bodies that the other side must fetch before it can answer, and those of the large messages in a page. */
    private static final long PAGE_BYTES = 1 << 20;

    private static final int PAGE_LANES = 128;

    private final View view;
    private final Outbox outbox;
    private final ReadOutbox query;

    private OutboxReader(View view, ReadOutbox query) {
        this.view = view;
        this.query = query;
        outbox = new Outbox(view);
    }

    public static OutboxPage read(ReadOutbox query, View view) {
        return new OutboxReader(view, query).page();
    }

    private OutboxPage page() {
        List<Share> shares = spools().map(Share::new)
                .filter(Share::hasMore)
                .limit(PAGE_LANES)
                .toList();
        Queue<Share> turns = new PriorityQueue<>(
                Comparator.<Share>comparingLong(share -> share.bytes).thenComparingInt(share -> share.place));
        for (Share share : shares) {
            share.place = turns.size();
            turns.add(share);
        }
        int weight = 0;
        int largeWeight = 0;
        while (!turns.isEmpty() && weight < Math.min(query.getMaxBytes(), PAGE_WEIGHT) && largeWeight < PAGE_BYTES) {
            Share share = turns.remove();
            Message next = share.peek().getMessage();
            if (Messages.size(next) <= query.getMaxBytes()) {
                weight += share.take();
                if (share.hasMore() && share.bytes < Math.min(query.getMaxBytes(), PAGE_BYTES)) {
                    turns.add(share);
                }
            } else if (share.parcels.isEmpty()) {
                largeWeight += share.take();
            }
        }
        return new OutboxPage(shares.stream()
                .filter(share -> !share.parcels.isEmpty())
                .map(share -> new Consignment(share.spool, share.cursor.getAfter(), share.parcels))
                .toList());
    }

    /**
     * Null if it has expired. One that will expire says how long it has left, so that the other site need not trust this one's
     * clock or its own. The frames for a site that keeps one order for all priorities have no place for that.
     */
    private @Nullable Message toSend(Message message) {
        if (Messages.hasExpired(message, view.sureTime())) {
            return null;
        }
        if (message.getExpires() == null || query.getPriority() == null) {
            return message;
        }
        Message timed = AvroModel.copyOf(message);
        timed.setDelayMillis(Duration.between(view.now(), message.getExpires()).toMillis());
        return timed;
    }

    private Stream<String> spools() {
        int limit = query.getCursors().size() + PAGE_LANES;
        List<Lane> lanes = outbox.head().getMessages() == 0
                ? List.of()
                : query.getPriority() == null
                        ? outbox.lanesByAge(Priority.values().length * limit)
                        : outbox.lanesInTurn(query.getPriority(), query.getAfter(), limit);
        return lanes.stream().map(Lane::getSpool).distinct();
    }

    /** One spool's part of the page. */
    private final class Share {
        private final String spool;
        private final LaneCursor cursor;
        private final List<Unsent> lanes = new ArrayList<>();
        private final List<Parcel> parcels = new ArrayList<>();
        private int place;
        private long bytes;

        Share(String spool) {
            this.spool = spool;
            cursor = query.getCursors().getOrDefault(spool, new LaneCursor(null, Integer.MAX_VALUE));
            for (Priority priority : Outbox.priorities(query.getPriority())) {
                Lane lane = outbox.lane(spool, priority);
                if (lane != null) {
                    lanes.add(new Unsent(
                            lane,
                            outbox.blocks(spool, priority),
                            cursor.getAfter() == null ? 0 : cursor.getAfter().getSeq()));
                }
            }
            lanes.removeIf(Unsent::isEmpty);
        }

        boolean hasMore() {
            return !lanes.isEmpty() && parcels.size() < cursor.getMaxMessages();
        }

        Held peek() {
            return earliest().peek();
        }

        /** Returns the message's weight. */
        int take() {
            Unsent lane = earliest();
            Held held = lane.take();
            if (lane.isEmpty()) {
                lanes.remove(lane);
            }
            parcels.add(new Parcel(Messages.position(held), toSend(held.getMessage())));
            int weight = Messages.weight(held.getMessage());
            bytes += Math.max(weight, Messages.size(held.getMessage()));
            return weight;
        }

        private Unsent earliest() {
            return lanes.size() == 1
                    ? lanes.get(0)
                    : Collections.min(
                            lanes, Comparator.comparingLong(lane -> lane.peek().getSeq()));
        }
    }

    /** A lane's messages behind a number. Blocks are read as they are reached. */
    private final class Unsent {
        private final Lane lane;
        private final Blocks blocks;
        private final Deque<Held> read = new ArrayDeque<>();
        private long after;

        Unsent(Lane lane, Blocks blocks, long after) {
            this.lane = lane;
            this.blocks = blocks;
            this.after = Math.max(after, lane.getOldest().getSeq() - 1);
        }

        boolean isEmpty() {
            return after >= lane.getLastSeq();
        }

        Held peek() {
            if (read.isEmpty()) {
                blocks.after(view, after, 1).get(0).getMessages().stream()
                        .filter(held -> held.getSeq() > after)
                        .forEach(read::add);
            }
            return read.element();
        }

        Held take() {
            after = peek().getSeq();
            return read.remove();
        }
    }
}
