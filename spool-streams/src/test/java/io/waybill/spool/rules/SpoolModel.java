package io.waybill.spool.rules;

import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.WriteCheckpoint;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A spool as plainly as it can be written: one sorted map, changed at once. It shares no code with the real one. */
final class SpoolModel {
    private record Item(long seq, Message message, @Nullable Long covers) {
        boolean expiredAt(Instant now) {
            return message.getExpires() != null && !message.getExpires().isAfter(now);
        }

        boolean matches(@Nullable Pattern pattern) {
            if (pattern == null) {
                return true;
            }
            Range range = pattern.getKeys().get("1");
            Long key = message.getKeys().get("1");
            return key != null && key >= range.getLow() && key <= range.getHigh();
        }
    }

    private final NavigableMap<Long, Item> items = new TreeMap<>();
    private final Set<Long> cancelled = new HashSet<>();
    long last;
    long replayPointer;
    private long checkpointPointer;

    /** Returns the new number, "done", or the name of the refusal. */
    String apply(SpecificRecord command, Instant now) {
        if (command instanceof SpoolMessage spool) {
            return add(spool.getMessage(), null);
        }
        if (command instanceof WriteCheckpoint write) {
            discard(write.getDiscard(), 0, now);
            checkpointPointer = last + 1;
            return add(write.getMessage(), write.getPrepend() ? 0 : replayPointer);
        }
        if (last == 0) {
            return "NoSuchSpool";
        }
        if (command instanceof Discard discard) {
            discard(discard.getPattern(), checkpointPointer, now);
            return "done";
        }
        if (command instanceof SetReplayPointer set) {
            return consume(set.getSeq());
        }
        return command instanceof Cancel cancel
                ? cancel(cancel.getSeq())
                : point(((SetCheckpointPointer) command).getSeq());
    }

    private String add(Message message, @Nullable Long covers) {
        last++;
        items.put(last, new Item(last, message, covers));
        return String.valueOf(last);
    }

    private void discard(@Nullable Pattern pattern, long spared, Instant now) {
        items.values()
                .removeIf(item -> item.expiredAt(now)
                        || (item.seq <= replayPointer && item.seq != spared && item.matches(pattern)));
    }

    private String consume(long seq) {
        if (seq < replayPointer || seq > last) {
            return seq > last ? "PointerPastEnd" : "PointerBackwards";
        }
        replayPointer = seq;
        return "done";
    }

    private String cancel(long seq) {
        if (cancelled.contains(seq)) {
            return "done";
        }
        if (seq > 0 && seq <= replayPointer) {
            return "AlreadyDone";
        }
        if (!items.containsKey(seq)) {
            return "NoSuchMessage";
        }
        if (seq == checkpointPointer && items.get(seq).covers != null) {
            return "CurrentCheckpoint";
        }
        items.remove(seq);
        cancelled.add(seq);
        return "done";
    }

    private String point(long seq) {
        if (seq != 0 && seq != checkpointPointer) {
            if (!items.containsKey(seq)) {
                return "NoSuchMessage";
            }
            if (items.get(seq).covers == null
                    && items.values().stream()
                            .anyMatch(item -> item.covers == null && item.seq > replayPointer && item.seq < seq)) {
                return "WouldSkipMessage";
            }
        }
        checkpointPointer = seq;
        return "done";
    }

    List<String> replay(@Nullable Pattern pattern, Instant now) {
        List<String> labels = new ArrayList<>();
        Item start = items.get(checkpointPointer);
        long after = checkpointPointer - 1;
        if (start != null && start.covers != null) {
            labels.add("c" + start.seq);
            after = start.covers;
        }
        for (Item item : items.tailMap(after, false).values()) {
            if (item.covers == null && !item.expiredAt(now) && (item.seq > replayPointer || item.matches(pattern))) {
                labels.add((item.seq > replayPointer ? "n" : "r") + item.seq);
            }
        }
        return labels;
    }

    /** Returns false if the message had not expired. */
    boolean expire(long seq, Instant now) {
        Item item = items.remove(seq);
        return item == null || item.expiredAt(now);
    }

    long size() {
        return items.size();
    }
}
