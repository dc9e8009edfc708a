package io.waybill.spool;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.PendingDiscard;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One spool, as its rows show it.
 *
 * <p>A discard is first only a note in the head, which hides its messages from every
 * reader; a timer then removes them from their blocks.
 */
final class Spool {
    static final Key<SpoolHead> HEADS = Key.table(16, SpoolHead.class);
    static final Key<Block> BLOCKS = Key.table(17, Block.class);
    static final Key<MessageCancelled> CANCELLATIONS = Key.table(18, MessageCancelled.class);
    static final Key<MarkMoved> MARKS = Key.table(19, MarkMoved.class);

    /** The most blocks that one command looks at: about a megabyte, or a few milliseconds. It must never shrink. */
    static final int STRETCH_BLOCKS = 64;

    private final View view;
    private final Key<SpoolHead> headKey;
    private final SpoolHead head;
    private final boolean exists;

    Spool(View view) {
        this.view = view;
        headKey = HEADS.and(view.key());
        SpoolHead stored = view.get(headKey);
        exists = stored != null;
        head = stored != null
                ? stored
                : SpoolHead.newBuilder()
                        .setName(view.key())
                        .setPending(new ArrayList<>())
                        .build();
        if (!exists && !blocksAfter(0, 1).isEmpty()) {
            throw new Fault("the spool " + view.key() + " has messages, but the row that describes it is missing");
        }
    }

    String name() {
        return view.key();
    }

    Instant now() {
        return view.now();
    }

    boolean exists() {
        return exists;
    }

    /** That of an empty spool, if there is none. */
    SpoolHead head() {
        return head;
    }

    Key<SpoolHead> headKey() {
        return headKey;
    }

    Blocks blocks() {
        return new Blocks(BLOCKS.and(name()));
    }

    static Key<MarkMoved> markKey(String spool, String site, String incarnation) {
        return MARKS.and(spool).and(site).and(incarnation);
    }

    /** The position of the last message that has arrived from that life of a site. */
    @Nullable
    Position mark(String site, String incarnation) {
        MarkMoved mark = view.get(markKey(name(), site, incarnation));
        return mark == null ? null : mark.getPosition();
    }

    Key<MessageCancelled> cancellationKey(long seq) {
        return CANCELLATIONS.and(name()).and(seq);
    }

    /** The first blocks that may hold numbers above {@code seq}. They may hold discarded messages too. */
    List<Block> blocksAfter(long seq, int limit) {
        return blocks().after(view, Math.max(seq, head.getEmptyThrough()), limit);
    }

    /** The message with that number, unless it was discarded or cancelled. */
    @Nullable
    Held find(long seq) {
        if (seq < 1 || seq > head.getLastSeq()) {
            return null;
        }
        return messagesAfter(seq - 1, 1)
                .filter(held -> held.getSeq() == seq)
                .findFirst()
                .orElse(null);
    }

    boolean wasCancelled(long seq) {
        return view.get(cancellationKey(seq)) != null;
    }

    boolean isDiscarded(Held held) {
        for (PendingDiscard pending : head.getPending()) {
            MessagesDiscarded discard = pending.getDiscard();
            long seq = held.getSeq();
            boolean selected = seq <= discard.getThrough()
                    && seq != discard.getSpared()
                    && Messages.matches(discard.getPattern(), held);
            if (selected || (seq <= pending.getReach() && Messages.hasExpired(held, pending.getTime()))) {
                return true;
            }
        }
        return false;
    }

    /** The first ordinary message above the replay pointer. If a stretch has none, the first number after it. */
    long firstUnconsumed() {
        long pointer = head.getReplayPointer();
        return messagesAfter(pointer, STRETCH_BLOCKS)
                .filter(held -> !Messages.isCheckpoint(held))
                .mapToLong(Held::getSeq)
                .findFirst()
                .orElseGet(() -> endOfStretch(pointer, head.getLastSeq()) + 1);
    }

    /** The last number that a discard made now could affect. Expired messages can be anywhere. */
    long discardReach() {
        return head.getExpiring() > 0 ? head.getLastSeq() : head.getReplayPointer();
    }

    /** How far one command gets that starts above {@code seq} and has no need to go past {@code last}. */
    long endOfStretch(long seq, long last) {
        List<Block> first = blocksAfter(seq, 1);
        if (first.isEmpty() || first.get(0).getThrough() >= last) {
            return last;
        }
        List<Block> blocks = blocksAfter(seq, STRETCH_BLOCKS);
        return blocks.size() < STRETCH_BLOCKS
                ? last
                : Math.min(last, blocks.get(STRETCH_BLOCKS - 1).getThrough());
    }

    Stream<Held> messagesAfter(long seq, int blocks) {
        return blocksAfter(seq, blocks).stream()
                .flatMap(block -> block.getMessages().stream())
                .filter(held -> held.getSeq() > seq && !isDiscarded(held));
    }
}
