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
import io.waybill.spool.rules.state.MessageBlocks;
import io.waybill.spool.rules.state.SpoolMessages;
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

/** Reads one page of an outbox to send. The next message always comes from the spool with the fewest bytes in the page. */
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
        List<SpoolPart> parts = spools().map(SpoolPart::new)
                .filter(SpoolPart::hasMore)
                .limit(PAGE_LANES)
                .toList();
        Queue<SpoolPart> queue = new PriorityQueue<>(
                Comparator.<SpoolPart>comparingLong(part -> part.bytes).thenComparingInt(part -> part.order));
        for (SpoolPart part : parts) {
            part.order = queue.size();
            queue.add(part);
        }
        int weight = 0;
        int largeWeight = 0;
        while (!queue.isEmpty() && weight < Math.min(query.getMaxBytes(), PAGE_WEIGHT) && largeWeight < PAGE_BYTES) {
            SpoolPart part = queue.remove();
            Message next = part.peek().getMessage();
            if (SpoolMessages.size(next) <= query.getMaxBytes()) {
                weight += part.take();
                if (part.hasMore() && part.bytes < Math.min(query.getMaxBytes(), PAGE_BYTES)) {
                    queue.add(part);
                }
            } else if (part.parcels.isEmpty()) {
                largeWeight += part.take();
            }
        }
        return new OutboxPage(parts.stream()
                .filter(part -> !part.parcels.isEmpty())
                .map(part -> new Consignment(part.spool, part.cursor.getAfter(), part.parcels))
                .toList());
    }

    /**
     * Returns the message to send, or null if it has expired. A message that will expire carries its remaining time, so
     * that the other site need not trust either clock. The frames of a site with one order for all priorities lack that
     * field.
     */
    private @Nullable Message toSend(Message message) {
        if (SpoolMessages.hasExpired(message, view.sureTime())) {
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
                        : outbox.lanesRoundRobin(query.getPriority(), query.getAfter(), limit);
        return lanes.stream().map(Lane::getSpool).distinct();
    }

    /** Collects one destination spool's part of the page. */
    private final class SpoolPart {
        private final String spool;
        private final LaneCursor cursor;
        private final List<LaneReader> lanes = new ArrayList<>();
        private final List<Parcel> parcels = new ArrayList<>();
        private int order;
        private long bytes;

        SpoolPart(String spool) {
            this.spool = spool;
            cursor = query.getCursors().getOrDefault(spool, new LaneCursor(null, Integer.MAX_VALUE));
            for (Priority priority : Outbox.priorities(query.getPriority())) {
                Lane lane = outbox.lane(spool, priority);
                if (lane != null) {
                    lanes.add(new LaneReader(
                            lane,
                            outbox.blocks(spool, priority),
                            cursor.getAfter() == null ? 0 : cursor.getAfter().getSeq()));
                }
            }
            lanes.removeIf(LaneReader::isEmpty);
        }

        boolean hasMore() {
            return !lanes.isEmpty() && parcels.size() < cursor.getMaxMessages();
        }

        Held peek() {
            return earliest().peek();
        }

        /** Adds the spool's next message to the page, and returns its weight. */
        int take() {
            LaneReader lane = earliest();
            Held stored = lane.take();
            if (lane.isEmpty()) {
                lanes.remove(lane);
            }
            parcels.add(new Parcel(SpoolMessages.position(stored), toSend(stored.getMessage())));
            int weight = SpoolMessages.weight(stored.getMessage());
            bytes += Math.max(weight, SpoolMessages.size(stored.getMessage()));
            return weight;
        }

        private LaneReader earliest() {
            return lanes.size() == 1
                    ? lanes.get(0)
                    : Collections.min(
                            lanes, Comparator.comparingLong(lane -> lane.peek().getSeq()));
        }
    }

    /** Reads the messages above a number in one {@link Lane}, the queue for a spool and priority, a block at a time. */
    private final class LaneReader {
        private final Lane lane;
        private final MessageBlocks blocks;
        private final Deque<Held> read = new ArrayDeque<>();
        private long after;

        LaneReader(Lane lane, MessageBlocks blocks, long after) {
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
                        .filter(stored -> stored.getSeq() > after)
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
