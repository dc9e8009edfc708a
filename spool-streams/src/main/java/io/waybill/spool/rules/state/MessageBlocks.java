package io.waybill.spool.rules.state;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Held;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Stores numbered messages in blocks under one key prefix. A block's key is the highest number that belongs in it, so
 * the first block at or after a number is the one that holds that message. A {@link Held} is a stored message.
 */
public record MessageBlocks(Key<Block> prefix) {
    /** The number under which the block that still takes messages is stored. */
    private static final long OPEN = Long.MAX_VALUE;

    /** A block is closed once it is this large. Stored rows depend on it, so a change needs a rebuild. */
    private static final int FULL_WEIGHT = 16 * 1024;

    /** Returns the first blocks that may hold numbers above {@code seq}. */
    public List<Block> after(View view, long seq, int limit) {
        return view.scan(prefix, prefix.and(seq + 1), limit);
    }

    static @Nullable Held find(Block block, long seq) {
        List<Held> messages = block.getMessages();
        for (int low = 0, high = messages.size() - 1; low <= high; ) {
            int middle = (low + high) >>> 1;
            long found = messages.get(middle).getSeq();
            if (found == seq) {
                return messages.get(middle);
            }
            low = found < seq ? middle + 1 : low;
            high = found < seq ? high : middle - 1;
        }
        return null;
    }

    public void append(State state, Held stored) {
        Key<Block> open = prefix.and(OPEN);
        Block block = state.get(open);
        if (block == null) {
            block = new Block(OPEN, new ArrayList<>(), 0);
        }
        block.getMessages().add(stored);
        block.setWeight(block.getWeight() + SpoolMessages.weight(stored.getMessage()));
        if (block.getWeight() < FULL_WEIGHT) {
            state.put(open, block);
        } else {
            block.setThrough(stored.getSeq());
            state.put(prefix.and(stored.getSeq()), block);
            state.delete(open);
        }
    }

    /** Removes the matching messages from the block, and returns them. */
    public List<Held> remove(State state, Block block, Predicate<Held> toRemove) {
        List<Held> kept = new ArrayList<>();
        List<Held> removed = new ArrayList<>();
        for (Held stored : block.getMessages()) {
            (toRemove.test(stored) ? removed : kept).add(stored);
        }
        block.setMessages(kept);
        removed.forEach(stored -> block.setWeight(block.getWeight() - SpoolMessages.weight(stored.getMessage())));
        if (kept.isEmpty()) {
            state.delete(prefix.and(block.getThrough()));
        } else if (!removed.isEmpty()) {
            state.put(prefix.and(block.getThrough()), block);
        }
        return removed;
    }
}
