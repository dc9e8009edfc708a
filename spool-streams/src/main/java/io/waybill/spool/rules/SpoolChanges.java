package io.waybill.spool.rules;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.Losses;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesCleared;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.MessagesDropped;
import io.waybill.avro.spool.MessagesExpired;
import io.waybill.avro.spool.PendingDiscard;
import io.waybill.avro.spool.PlayThroughSwitched;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SettledMessagesDropped;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.Sweep;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.messages.RetentionRules;
import io.waybill.spool.rules.messages.SettledTrimChanges;
import io.waybill.spool.rules.state.RemovalHistory;
import io.waybill.spool.rules.state.RetainedMessages;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.function.Predicate;

/** Applies each event to a spool. Afterwards {@link #by} tells the groups of removed messages, and stores the spool's head. */
final class SpoolChanges {
    static final String SWEEP_TIMER = "sweep";

    private final State state;
    private final SpoolView spool;
    private final SpoolHead head;
    final ExpiryChanges expiries;

    /** The messages that the event has removed, in order. */
    private final List<Held> removed = new ArrayList<>();

    private boolean cancelled;

    /** The numbers of the removed messages that have been recorded as expired unconsumed. */
    private final Set<Long> lapsed = new HashSet<>();

    private SpoolChanges(State state) {
        this.state = state;
        spool = new SpoolView(state);
        head = spool.head();
        expiries = new ExpiryChanges(state, head);
    }

    static <E> Rulebook.Change<E> by(BiConsumer<SpoolChanges, E> change) {
        return (event, state) -> {
            SpoolChanges changes = new SpoolChanges(state);
            change.accept(changes, event);
            changes.notifyGroups();
            state.put(changes.spool.headKey(), changes.head);
        };
    }

    void messageSpooled(MessageSpooled event) {
        Held stored = new Held(event.getSeq(), state.now(), null, event.getMessage());
        append(stored);
        RetainedMessages.messageSpooled(state, spool, stored);
        if (head.getGroups() + head.getRoutes() > 0) {
            GroupChanges.messageSpooled(state, spool, stored);
        }
    }

    void checkpointWritten(CheckpointWritten event) {
        append(new Held(event.getSeq(), state.now(), event.getCovers(), event.getMessage()));
        moveCheckpointPointer(event.getSeq());
        head.setCoveredThrough(event.getCovers());
    }

    void replayPointerAdvanced(ReplayPointerAdvanced event) {
        head.setReplayPointer(event.getSeq());
        if (event.getCarriedOut()) {
            head.setCarriedOutThrough(event.getSeq());
        }
    }

    void checkpointPointerMoved(CheckpointPointerMoved event) {
        Held start = spool.find(event.getSeq());
        moveCheckpointPointer(event.getSeq());
        head.setCoveredThrough(
                start != null && SpoolMessages.isCheckpoint(start)
                        ? start.getCovers()
                        : Math.max(event.getSeq() - 1, 0));
    }

    void playThroughSwitched(PlayThroughSwitched event) {
        head.setPlayThrough(event.getOn());
    }

    void limitsAdvised(LimitsAdvised event) {
        head.setMaxMessages(event.getMaxMessages());
        head.setMaxBytes(event.getMaxBytes());
    }

    void messageCancelled(MessageCancelled event) {
        remove(spool.blocksAfter(event.getSeq() - 1, 1).get(0), stored -> stored.getSeq() == event.getSeq());
        RetainedMessages.withdraw(state, spool, removed);
        if (event.getListed()) {
            RemovalHistory.listCancelled(state, spool, List.of(event.getSeq()));
        } else {
            state.put(RemovalHistory.cancellationKey(spool, event.getSeq()), event);
        }
        cancelled = true;
    }

    void messagesExpired(MessagesExpired event) {
        remove(event.getMessages().stream().map(ExpiryPlanned::getSeq).toList());
        RetainedMessages.withdraw(state, spool, removed);
        expiries.messagesExpired();
        if (event.getCounted()) {
            countLosses(0, removed.size());
        }
    }

    void messagesDropped(MessagesDropped event) {
        List<Long> numbers = new ArrayList<>();
        spool.walk(
                head.getDroppedThrough(),
                event.getThrough(),
                Integer.MAX_VALUE,
                stored -> RetentionRules.isSpared(stored, head) || numbers.add(stored.getSeq()));
        drop(numbers);
        head.setDroppedThrough(event.getThrough());
        noteGoneThrough(event.getThrough());
        if (event.getCounted()) {
            countLosses(removed.size(), 0);
        }
    }

    void settledMessagesDropped(SettledMessagesDropped event) {
        List<Long> numbers = Spans.numbers(event.getMessages());
        drop(numbers);
        noteGoneThrough(Collections.max(numbers));
        countLosses(removed.size(), 0);
    }

    void messagesCleared(MessagesCleared event) {
        List<Long> numbers = Spans.numbers(event.getMessages());
        remove(numbers);
        head.setLastCleared(Math.max(head.getLastCleared(), Collections.max(numbers)));
        noteGoneThrough(head.getLastCleared());
    }

    void messagesDiscarded(MessagesDiscarded event) {
        head.getPending()
                .add(new PendingDiscard(
                        event,
                        requireNonNullElse(event.getExpiredBy(), state.now()),
                        spool.discardReach(),
                        head.getEmptyThrough()));
        head.setDiscards(head.getDiscards() + 1);
        head.setDiscardedThrough(Math.max(head.getDiscardedThrough(), event.getThrough()));
        state.plan(SWEEP_TIMER, state.now(), new Sweep());
    }

    void spaceFreed(SpaceFreed event) {
        PendingDiscard oldest = head.getPending().get(0);
        long firstKept = sweep(oldest.getFreedThrough(), event.getThrough());
        if (oldest.getFreedThrough() <= head.getEmptyThrough()) {
            head.setEmptyThrough(Math.max(head.getEmptyThrough(), Math.min(firstKept - 1, event.getThrough())));
        }
        if (oldest.getDiscard().getThirdEdition()) {
            countLosses(
                    0,
                    removed.stream()
                            .filter(stored -> SpoolMessages.hasExpired(stored, oldest.getTime()))
                            .count());
            RemovalHistory.listCancelled(state, spool, List.of());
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

    /** Removes discarded messages from the blocks that overlap a range. Returns the lowest number left in those blocks. */
    private long sweep(long after, long through) {
        long firstKept = Long.MAX_VALUE;
        for (Block block : spool.blocksAfter(after, spool.scanBlocks())) {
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

    /** Removes messages for retention. An inquiry reports those that nobody has consumed as expired. */
    private void drop(List<Long> numbers) {
        remove(numbers);
        Spans.of(numbers.stream()
                        .filter(seq -> seq > head.getReplayPointer())
                        .filter(seq -> !lapsed.contains(seq))
                        .toList())
                .forEach(expiries::lapse);
    }

    private void countLosses(long dropped, long expired) {
        if (dropped + expired > 0) {
            Losses losses = spool.lossesToChange();
            losses.setDropped(losses.getDropped() + dropped);
            losses.setExpired(losses.getExpired() + expired);
            RemovalHistory.countLapses(state, spool, expiries.addedLapses);
        }
    }

    private void append(Held stored) {
        spool.blocks().append(state, stored);
        count(stored, 1);
        head.setLastSeq(stored.getSeq());
        if (head.getRetention() != null) {
            RetentionChanges.messageAdded(state, spool);
        }
    }

    /** Moves the checkpoint pointer, so that retention no longer spares the previous checkpoint. */
    private void moveCheckpointPointer(long seq) {
        if (head.getCheckpointPointer() > 0) {
            head.setDroppedThrough(Math.min(head.getDroppedThrough(), head.getCheckpointPointer() - 1));
            SettledTrimChanges.release(
                    state, spool, new Span(head.getCheckpointPointer(), head.getCheckpointPointer()));
        }
        head.setCheckpointPointer(seq);
    }

    /** Records a removal as if it were a discard, so that a reader which is behind learns that it has missed messages. */
    private void noteGoneThrough(long through) {
        if (!removed.isEmpty()) {
            head.setDiscards(head.getDiscards() + 1);
            head.setDiscardedThrough(Math.max(head.getDiscardedThrough(), through));
            head.setEmptyThrough(spool.walk(head.getEmptyThrough(), head.getLastSeq(), 1, stored -> false));
        }
    }

    private void notifyGroups() {
        if (!removed.isEmpty()) {
            spool.groups().forEach(group -> new GroupChanges(state, group).messagesRemoved(removed, cancelled));
        }
    }

    private void remove(List<Long> numbers) {
        NavigableSet<Long> left = new TreeSet<>(numbers);
        while (!left.isEmpty()) {
            List<Block> first = spool.blocksAfter(left.first() - 1, 1);
            first.forEach(block -> remove(block, stored -> left.contains(stored.getSeq())));
            left.headSet(first.isEmpty() ? Long.MAX_VALUE : first.get(0).getThrough(), true)
                    .clear();
        }
    }

    private void remove(Block block, Predicate<Held> toRemove) {
        spool.blocks().remove(state, block, toRemove).forEach(stored -> {
            count(stored, -1);
            removed.add(stored);
            if (expiries.messageRemoved(stored)) {
                lapsed.add(stored.getSeq());
            }
        });
    }

    private void count(Held stored, int sign) {
        Message message = stored.getMessage();
        head.setMessages(head.getMessages() + sign);
        head.setBytes(head.getBytes() + sign * SpoolMessages.size(message));
        head.setExpiring(head.getExpiring() + (message.getExpires() == null ? 0 : sign));
    }
}
