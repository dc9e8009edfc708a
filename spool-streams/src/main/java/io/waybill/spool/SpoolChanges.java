package io.waybill.spool;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.PendingDiscard;
import io.waybill.avro.spool.PlayThroughSwitched;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.Sweep;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import java.util.function.BiConsumer;
import java.util.function.Predicate;

/** How each event changes a spool. The rulebook stores the head afterwards. */
final class SpoolChanges {
    private static final String SWEEP_TIMER = "sweep";

    private final State state;
    private final Spool spool;
    private final SpoolHead head;

    private SpoolChanges(State state) {
        this.state = state;
        spool = new Spool(state);
        head = spool.head();
    }

    static <E> Rulebook.Change<E> by(BiConsumer<SpoolChanges, E> change) {
        return (event, state) -> {
            SpoolChanges changes = new SpoolChanges(state);
            change.accept(changes, event);
            state.put(changes.spool.headKey(), changes.head);
        };
    }

    /** It leaves the head alone: a spool to which only expired messages have come does not exist. */
    static void markMoved(MarkMoved event, State state) {
        state.put(Spool.markKey(state.key(), event.getSite(), event.getIncarnation()), event);
    }

    void messageSpooled(MessageSpooled event) {
        append(new Held(event.getSeq(), state.now(), null, event.getMessage()));
    }

    void checkpointWritten(CheckpointWritten event) {
        append(new Held(event.getSeq(), state.now(), event.getCovers(), event.getMessage()));
        head.setCheckpointPointer(event.getSeq());
        head.setCoveredThrough(event.getCovers());
    }

    void replayPointerAdvanced(ReplayPointerAdvanced event) {
        head.setReplayPointer(event.getSeq());
    }

    void checkpointPointerMoved(CheckpointPointerMoved event) {
        Held start = spool.find(event.getSeq());
        head.setCheckpointPointer(event.getSeq());
        head.setCoveredThrough(
                start != null && Messages.isCheckpoint(start) ? start.getCovers() : Math.max(event.getSeq() - 1, 0));
    }

    void playThroughSwitched(PlayThroughSwitched event) {
        head.setPlayThrough(event.getOn());
    }

    void limitsAdvised(LimitsAdvised event) {
        head.setMaxMessages(event.getMaxMessages());
        head.setMaxBytes(event.getMaxBytes());
    }

    void messageCancelled(MessageCancelled event) {
        remove(spool.blocksAfter(event.getSeq() - 1, 1).get(0), held -> held.getSeq() == event.getSeq());
        state.put(spool.cancellationKey(event.getSeq()), event);
    }

    void messagesDiscarded(MessagesDiscarded event) {
        head.getPending().add(new PendingDiscard(event, state.now(), spool.discardReach(), head.getEmptyThrough()));
        head.setDiscards(head.getDiscards() + 1);
        head.setDiscardedThrough(event.getThrough());
        state.plan(SWEEP_TIMER, state.now(), new Sweep());
    }

    void spaceFreed(SpaceFreed event) {
        PendingDiscard oldest = head.getPending().get(0);
        long firstKept = sweep(oldest.getFreedThrough(), event.getThrough());
        if (oldest.getFreedThrough() <= head.getEmptyThrough()) {
            head.setEmptyThrough(Math.max(head.getEmptyThrough(), Math.min(firstKept - 1, event.getThrough())));
        }
        oldest.setFreedThrough(event.getThrough());
        if (oldest.getFreedThrough() >= oldest.getReach()) {
            head.getPending().remove(0);
        }
        if (head.getPending().isEmpty()) {
            state.drop(SWEEP_TIMER);
        } else {
            state.plan(SWEEP_TIMER, state.now(), new Sweep());
        }
    }

    /** Removes discarded messages from the blocks that overlap a stretch. Returns the lowest number left in them. */
    private long sweep(long after, long through) {
        long firstKept = Long.MAX_VALUE;
        for (Block block : spool.blocksAfter(after, Spool.STRETCH_BLOCKS)) {
            remove(block, spool::isDiscarded);
            if (!block.getMessages().isEmpty()) {
                firstKept = Math.min(firstKept, block.getMessages().get(0).getSeq());
            }
            if (block.getThrough() >= through) {
                break;
            }
        }
        return firstKept;
    }

    private void append(Held held) {
        spool.blocks().append(state, held);
        count(held, 1);
        head.setLastSeq(held.getSeq());
    }

    private void remove(Block block, Predicate<Held> doomed) {
        spool.blocks().remove(state, block, doomed).forEach(held -> count(held, -1));
    }

    private void count(Held held, int sign) {
        Message message = held.getMessage();
        head.setMessages(head.getMessages() + sign);
        head.setBytes(head.getBytes() + sign * Messages.size(message));
        head.setExpiring(head.getExpiring() + (message.getExpires() == null ? 0 : sign));
    }
}
