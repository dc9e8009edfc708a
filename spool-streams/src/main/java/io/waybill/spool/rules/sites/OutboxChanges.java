package io.waybill.spool.rules.sites;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboundExpired;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.state.MessageBlocks;
import io.waybill.spool.rules.state.SpoolMessages;
import org.jspecify.annotations.Nullable;

/** Applies each event to the outbox for one site. A {@link Lane} is its queue for one destination spool and priority. */
public final class OutboxChanges {
    private OutboxChanges() {}

    public static void messageQueued(MessageQueued event, State state) {
        Outbox outbox = new Outbox(state);
        Position position = new Position(requireNonNullElse(event.getPlacedAt(), state.now()), event.getSeq());
        outbox.blocks(event.getSpool(), event.getPriority())
                .append(state, new Held(event.getSeq(), position.getTime(), null, event.getMessage()));

        Lane lane = outbox.lane(event.getSpool(), event.getPriority());
        store(
                lane == null
                        ? new Lane(event.getSpool(), position, event.getSeq(), 0L)
                        : new Lane(event.getSpool(), lane.getOldest(), event.getSeq(), lane.getExpiredThrough()),
                event.getPriority(),
                outbox,
                state);

        OutboxInfo head = outbox.head();
        head.setLastSeq(event.getSeq());
        head.setOldest(requireNonNullElse(head.getOldest(), position));
        count(head, event.getMessage(), 1);
        state.put(outbox.headKey(), head);
    }

    public static void messagesDelivered(MessagesDelivered event, State state) {
        Outbox outbox = new Outbox(state);
        Lane lane = requireNonNull(outbox.lane(event.getSpool(), event.getPriority()));
        Held next = dropThrough(
                event.getThrough(), lane, outbox.blocks(lane.getSpool(), event.getPriority()), outbox, state);
        state.delete(outbox.ageKey(lane.getOldest().getSeq()));
        if (next == null) {
            state.delete(outbox.laneKey(lane.getSpool(), event.getPriority()));
        } else {
            store(
                    new Lane(
                            lane.getSpool(), SpoolMessages.position(next), lane.getLastSeq(), lane.getExpiredThrough()),
                    event.getPriority(),
                    outbox,
                    state);
        }
        if (outbox.hold(lane.getSpool()) != null) {
            state.delete(outbox.holdKey(lane.getSpool()));
        }
        OutboxInfo head = outbox.head();
        if (lane.getOldest().equals(head.getOldest())) {
            head.setOldest(
                    head.getMessages() == 0 ? null : outbox.lanesByAge(1).get(0).getOldest());
        }
        state.put(outbox.headKey(), head);
    }

    public static void outboundExpired(OutboundExpired event, State state) {
        Outbox outbox = new Outbox(state);
        Lane lane = requireNonNull(outbox.lane(event.getSpool(), event.getPriority()));
        store(
                new Lane(lane.getSpool(), lane.getOldest(), lane.getLastSeq(), event.getThrough()),
                event.getPriority(),
                outbox,
                state);
        outbox.head().setExpired(outbox.head().getExpired() + event.getCount());
        state.put(outbox.headKey(), outbox.head());
    }

    public static void messagesHeld(MessagesHeld event, State state) {
        state.put(new Outbox(state).holdKey(event.getSpool()), event);
    }

    /** Removes a lane's messages up to a number, and returns the first message that is left. */
    private static @Nullable Held dropThrough(
            long through, Lane lane, MessageBlocks blocks, Outbox outbox, State state) {
        for (long after = lane.getOldest().getSeq() - 1; after < lane.getLastSeq(); ) {
            Block block = blocks.after(state, after, 1).get(0);
            blocks.remove(state, block, held -> held.getSeq() <= through)
                    .forEach(held -> count(outbox.head(), held.getMessage(), -1));
            if (!block.getMessages().isEmpty()) {
                return block.getMessages().get(0);
            }
            after = block.getThrough();
        }
        return null;
    }

    private static void store(Lane lane, Priority priority, Outbox outbox, State state) {
        state.put(outbox.laneKey(lane.getSpool(), priority), lane);
        state.put(outbox.ageKey(lane.getOldest().getSeq()), lane);
    }

    private static void count(OutboxInfo head, Message message, int sign) {
        head.setMessages(head.getMessages() + sign);
        head.setBytes(head.getBytes() + sign * SpoolMessages.size(message));
    }
}
