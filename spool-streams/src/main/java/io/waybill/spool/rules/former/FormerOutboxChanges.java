package io.waybill.spool.rules.former;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.state.MessageBlocks;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import org.jspecify.annotations.Nullable;

/** Applies each event to an outbox of format 1 or 2. A {@link Lane} is its queue for one destination spool and priority. */
final class FormerOutboxChanges {
    private FormerOutboxChanges() {}

    static void messageQueued(MessageQueued event, State state) {
        FormerOutboxView outbox = new FormerOutboxView(state);
        Position position = new Position(requireNonNullElse(event.getPlacedAt(), state.now()), event.getSeq());
        outbox.blocks(event.getSpool(), event.getPriority())
                .append(state, new Held(event.getSeq(), position.getTime(), null, event.getMessage()));

        Lane lane = outbox.lane(event.getSpool(), event.getPriority());
        store(
                lane == null
                        ? new Lane(event.getSpool(), position, event.getSeq())
                        : new Lane(event.getSpool(), lane.getOldest(), event.getSeq()),
                event.getPriority(),
                outbox,
                state);

        OutboxInfo head = outbox.head();
        head.setLastSeq(event.getSeq());
        head.setOldest(requireNonNullElse(head.getOldest(), position));
        count(head, event.getMessage(), 1);
        state.put(outbox.headKey(), head);
    }

    static void messagesDelivered(MessagesDelivered event, State state) {
        FormerOutboxView outbox = new FormerOutboxView(state);
        Lane lane = requireNonNull(outbox.lane(event.getSpool(), event.getPriority()));
        Held next = dropThrough(
                event.getThrough(), lane, outbox.blocks(lane.getSpool(), event.getPriority()), outbox, state);
        state.delete(outbox.ageKey(lane.getOldest().getSeq()));
        if (next == null) {
            state.delete(outbox.laneKey(lane.getSpool(), event.getPriority()));
        } else {
            store(
                    new Lane(lane.getSpool(), SpoolMessages.position(next), lane.getLastSeq()),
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

    static void closed(State state) {
        Key<CopiesQueued> routes = SpoolTables.ROUTE_MARKS.and(state.key());
        state.keys(routes, routes, Integer.MAX_VALUE).forEach(state::delete);
        state.delete(SpoolTables.OUTBOXES.and(state.key()));
        state.delete(SpoolTables.LEDGERS.and(state.key()));
    }

    static void messagesHeld(MessagesHeld event, State state) {
        state.put(new FormerOutboxView(state).holdKey(event.getSpool()), event);
    }

    /** Removes a lane's messages up to a number, and returns the first message that is left. */
    private static @Nullable Held dropThrough(
            long through, Lane lane, MessageBlocks blocks, FormerOutboxView outbox, State state) {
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

    private static void store(Lane lane, Priority priority, FormerOutboxView outbox, State state) {
        state.put(outbox.laneKey(lane.getSpool(), priority), lane);
        state.put(outbox.ageKey(lane.getOldest().getSeq()), lane);
    }

    private static void count(OutboxInfo head, Message message, int sign) {
        head.setMessages(head.getMessages() + sign);
        head.setBytes(head.getBytes() + sign * SpoolMessages.size(message));
    }
}
