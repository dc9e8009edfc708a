package io.waybill.http.spool;

import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.spool.live.ReplayReader;
import io.waybill.spool.rules.Messages;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;

/** Neighbours in a replay that differ only in number, time and body, so that one line can describe them all. */
final class DeliveryRun {
    private static final int HEAD_BYTES = 2 * Long.BYTES + Integer.BYTES;

    /** A client takes a run whole or not at all, so a link that keeps failing must be able to carry one. */
    private static final int FULL_BYTES = 32 * 1024;

    private final List<Held> messages = new ArrayList<>();
    private ReplayReader.Item last;
    private int bytes;

    /** Starts with a delivery that it {@link #takes}, and takes those like it from the head of the queue. */
    DeliveryRun(ReplayReader.Item first, Deque<ReplayReader.Item> queue) {
        Delivery model = (Delivery) first.content();
        last = first;
        add(model.getHeld());
        while (bytes < FULL_BYTES
                && !queue.isEmpty()
                && queue.element().content() instanceof Delivery next
                && takes(next)
                && areAlike(model, next)) {
            last = queue.remove();
            add(next.getHeld());
        }
    }

    static boolean takes(Delivery delivery) {
        return !Messages.isCheckpoint(delivery.getHeld())
                && delivery.getHeld().getMessage().getChunks().isEmpty();
    }

    ReplayReader.Item last() {
        return last;
    }

    /** For each message: its number, its time in milliseconds, its body's length, and its body. */
    byte[] pack() {
        ByteBuffer packed = ByteBuffer.allocate(bytes);
        for (Held held : messages) {
            ByteBuffer body = held.getMessage().getBody();
            packed.putLong(held.getSeq())
                    .putLong(held.getTime().toEpochMilli())
                    .putInt(body.remaining())
                    .put(body.duplicate());
        }
        return packed.array();
    }

    private void add(Held held) {
        messages.add(held);
        bytes += HEAD_BYTES + held.getMessage().getBody().remaining();
    }

    private static boolean areAlike(Delivery one, Delivery other) {
        Message left = one.getHeld().getMessage();
        Message right = other.getHeld().getMessage();
        return one.getReplay() == other.getReplay()
                && left.getEntry() == right.getEntry()
                && left.getKeys().equals(right.getKeys())
                && left.getKeywords().equals(right.getKeywords())
                && Objects.equals(left.getExpires(), right.getExpires())
                && Objects.equals(left.getSubject(), right.getSubject())
                && Objects.equals(left.getHeaders(), right.getHeaders())
                && Objects.equals(left.getOrderKey(), right.getOrderKey())
                && Objects.equals(left.getDue(), right.getDue())
                && Objects.equals(left.getVia(), right.getVia())
                && Objects.equals(left.getMqtt(), right.getMqtt())
                && Objects.equals(left.getSender(), right.getSender())
                && Objects.equals(left.getSpooler(), right.getSpooler());
    }
}
