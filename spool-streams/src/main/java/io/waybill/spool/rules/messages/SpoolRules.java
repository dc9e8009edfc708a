package io.waybill.spool.rules.messages;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.spool.rules.state.SpoolProblems.ALREADY_DONE;
import static io.waybill.spool.rules.state.SpoolProblems.CURRENT_CHECKPOINT;
import static io.waybill.spool.rules.state.SpoolProblems.POINTER_BACKWARDS;
import static io.waybill.spool.rules.state.SpoolProblems.POINTER_PAST_END;
import static io.waybill.spool.rules.state.SpoolProblems.SPOOL_FULL;
import static io.waybill.spool.rules.state.SpoolProblems.TOO_MANY_DISCARDS;
import static io.waybill.spool.rules.state.SpoolProblems.WOULD_SKIP;
import static io.waybill.spool.rules.state.SpoolProblems.noSuchMessage;
import static io.waybill.spool.rules.state.SpoolProblems.noSuchSpool;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.PendingDiscard;
import io.waybill.avro.spool.PlayThroughSwitched;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetPlayThrough;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.WhenFull;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.base.Lists;
import io.waybill.spool.rules.state.RemovalHistory;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides the basic commands of a spool: putting messages and checkpoints, discarding, cancelling and moving pointers. */
public final class SpoolRules {
    /** This limit keeps a spool's head, which lists the pending discards, well below the size of a Kafka record. */
    public static final int MAX_PENDING_DISCARDS = 32;

    private SpoolRules() {}

    /** Appends a message. Message numbers start at 1 and have no gaps. */
    public static Decision spool(SpoolMessage command, SpoolView spool) {
        Message message = command.getMessage();
        Refusal late = spool.isSecondEdition() ? LogTime.whyExpired(message.getExpires(), spool.sureTime()) : null;
        if (late != null) {
            return new Decision(late, List.of());
        }
        long size = SpoolMessages.size(message);
        ExpiryRules.Reclaimable expired =
                whyFull(spool, 1, size, size) == null ? ExpiryRules.Reclaimable.NONE : ExpiryRules.reclaimable(spool);
        Refusal full = whyFull(spool, 1 - expired.messages(), size - expired.bytes(), size);
        if (full != null) {
            return new Decision(full, List.of());
        }
        long seq = spool.head().getLastSeq() + 1;
        List<SpecificRecord> spooling = ExpiryRules.spooling(seq, message, spool);
        List<SpecificRecord> clearing =
                RetentionRules.dropsOldest(spool) ? RetentionRules.makeRoom(spool, size) : expired.events();
        return new Decision(new Spooled(seq), clearing.isEmpty() ? spooling : Lists.concat(clearing, spooling));
    }

    /** Returns null if that much more fits. A full spool refuses new messages, unless it is advised to drop old ones. */
    public static @Nullable Refusal whyFull(SpoolView spool, int messages, long bytes, long lastSize) {
        SpoolHead head = spool.head();
        boolean dropsSettled = spool.retention().getWhenFull() == WhenFull.DROP_SETTLED;
        if (dropsSettled
                && SettledTrimRules.isExhausted(head)
                && RetentionRules.isOver(head, head.getMessages() + messages, head.getBytes() + bytes)) {
            return SPOOL_FULL.refusal(
                    "%s is full of messages that a group, a route or a session waits for; waybill doctor names them, and"
                            + " waybill spool advise raises the limit",
                    spool.name());
        }
        if (dropsSettled || RetentionRules.dropsOldest(spool)) {
            return RetentionRules.isOver(head, 1, lastSize)
                    ? SPOOL_FULL.refusal(
                            "the message alone is over the %d bytes that %s may hold; advise a higher limit",
                            head.getMaxBytes(), spool.name())
                    : null;
        }
        if (head.getMaxMessages() > 0 && head.getMessages() + messages > head.getMaxMessages()) {
            return SPOOL_FULL.refusal(
                    "%s has reached its limit of %d messages; discard some, or advise a higher limit",
                    spool.name(), head.getMaxMessages());
        }
        if (head.getMaxBytes() > 0 && head.getBytes() + bytes > head.getMaxBytes()) {
            return SPOOL_FULL.refusal(
                    "%s would hold %d bytes, and its limit is %d; discard some, or advise a higher limit",
                    spool.name(), head.getBytes() + bytes, head.getMaxBytes());
        }
        return null;
    }

    /**
     * A checkpoint covers the messages consumed so far, and a prepended checkpoint covers none. Limits do not stop a
     * checkpoint, because it is the safe way to make room in a full spool.
     */
    public static Decision writeCheckpoint(WriteCheckpoint command, SpoolView spool) {
        Decision discard = discard(spool, command.getDiscard(), 0);
        if (discard.answer() instanceof Refusal) {
            return discard;
        }
        long seq = spool.head().getLastSeq() + 1;
        long covers = command.getPrepend() ? 0 : spool.head().getReplayPointer();
        List<SpecificRecord> events = new ArrayList<>(discard.events());
        events.add(new CheckpointWritten(seq, covers, command.getMessage()));
        return new Decision(new Spooled(seq), events);
    }

    /**
     * A discard stops at the replay pointer, and spares the current checkpoint and what a group, a route or a session
     * waits for. It also removes every message that has certainly expired.
     */
    public static Decision discard(Discard command, SpoolView spool) {
        return spool.exists()
                ? discard(spool, command.getPattern(), spool.head().getCheckpointPointer())
                : noSuchSpool(spool);
    }

    /** Hides the messages at once. Their space is freed a few blocks at a time, so that other spools are not held up. */
    private static Decision discard(SpoolView spool, @Nullable Pattern pattern, long spared) {
        SpoolHead head = spool.head();
        if (spool.discardReach() <= head.getEmptyThrough()) {
            return accept();
        }
        if (head.getPending().size() >= MAX_PENDING_DISCARDS) {
            return refuse(
                    TOO_MANY_DISCARDS,
                    "%s is still freeing the space of %d discards; make a new call in a moment",
                    spool.name(),
                    MAX_PENDING_DISCARDS);
        }
        MessagesDiscarded discarded = new MessagesDiscarded(
                head.getReplayPointer(),
                pattern,
                spared,
                spool.sureTime().isBefore(spool.now()) ? spool.sureTime() : null,
                spool.isThirdEdition());
        return head.getPending().isEmpty()
                ? accept(discarded, new SpaceFreed(spool.endOfScan(head.getEmptyThrough(), spool.discardReach())))
                : accept(discarded);
    }

    public static Decision sweep(SpoolView spool) {
        if (spool.head().getPending().isEmpty()) {
            return accept();
        }
        PendingDiscard oldest = spool.head().getPending().get(0);
        return accept(new SpaceFreed(spool.endOfScan(oldest.getFreedThrough(), oldest.getReach())));
    }

    /** The replay pointer only advances, and no further than the last message. */
    public static Decision setReplayPointer(SetReplayPointer command, SpoolView spool) {
        SpoolHead head = spool.head();
        long seq = command.getSeq();
        if (command.getLife() != null && command.getLife() != head.getLife()) {
            return SpoolProblems.removed(spool);
        }
        if (!spool.exists()) {
            return noSuchSpool(spool);
        }
        if (seq < head.getReplayPointer()) {
            return refuse(
                    POINTER_BACKWARDS,
                    "the replay pointer of %s is at %d and cannot go back to %d",
                    spool.name(),
                    head.getReplayPointer(),
                    seq);
        }
        if (seq > head.getLastSeq()) {
            return refuse(
                    POINTER_PAST_END,
                    "%s ends at %d, so its replay pointer cannot be %d",
                    spool.name(),
                    head.getLastSeq(),
                    seq);
        }
        return seq == head.getReplayPointer()
                ? accept()
                : new Decision(new Done(), ExpiryRules.beforeMove(command, spool))
                        .and(new ReplayPointerAdvanced(seq, command.getCarriedOut() && spool.isSecondEdition()));
    }

    /** The checkpoint pointer moves either way, but never so that a replay would skip an unconsumed message. */
    public static Decision setCheckpointPointer(SetCheckpointPointer command, SpoolView spool) {
        long seq = command.getSeq();
        if (!spool.exists()) {
            return noSuchSpool(spool);
        }
        if (seq == spool.head().getCheckpointPointer()) {
            return accept();
        }
        if (seq != 0) {
            Held target = spool.find(seq);
            if (target == null) {
                return noSuchMessage(spool, seq);
            }
            long unconsumed = spool.firstUnconsumed();
            if (!SpoolMessages.isCheckpoint(target) && unconsumed < seq) {
                return refuse(
                        WOULD_SKIP,
                        "a replay of %s from %d would skip %d, which is not consumed; advance the replay pointer first",
                        spool.name(),
                        seq,
                        unconsumed);
            }
        }
        return accept(new CheckpointPointerMoved(seq));
    }

    /** Play-through, the delivery of unconsumed messages, may be set before the first message, so that none escapes a group. */
    public static Decision setPlayThrough(SetPlayThrough command, SpoolView spool) {
        return command.getOn() == spool.head().getPlayThrough()
                ? accept()
                : accept(new PlayThroughSwitched(command.getOn()));
    }

    /** A message can be withdrawn until the replay pointer reaches it. */
    public static Decision cancel(Cancel command, SpoolView spool) {
        long seq = command.getSeq();
        if (!spool.exists()) {
            return noSuchSpool(spool);
        }
        if (RemovalHistory.wasCancelled(spool, seq)) {
            return accept();
        }
        if (seq > 0 && seq <= spool.head().getReplayPointer()) {
            return refuse(
                    ALREADY_DONE,
                    "message %d of %s is done: the replay pointer is at %d",
                    seq,
                    spool.name(),
                    spool.head().getReplayPointer());
        }
        Held stored = spool.find(seq);
        if (stored == null) {
            return noSuchMessage(spool, seq);
        }
        if (SpoolMessages.isCheckpoint(stored) && seq == spool.head().getCheckpointPointer()) {
            return refuse(
                    CURRENT_CHECKPOINT,
                    "message %d is the current checkpoint of %s; move the checkpoint pointer first",
                    seq,
                    spool.name());
        }
        return accept(new MessageCancelled(seq, spool.isThirdEdition()));
    }
}
