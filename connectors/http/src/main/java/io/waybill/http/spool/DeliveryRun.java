package io.waybill.http.spool;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.eventlog.line.RunField;
import io.waybill.spool.live.ReplayReader;
import io.waybill.spool.rules.state.SpoolMessages;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Deque;
import java.util.Objects;

/** Packs consecutive messages of a replay into a run: one binary batch, sent after a JSON line that describes the first. */
final class DeliveryRun {
    /** A run is small, so that it can cross a line that keeps failing, to a client that takes it whole or not at all. */
    private static final int FULL_BYTES = 32 * 1024;

    /** Says what may differ between the messages of a run, besides their numbers, times and bodies. */
    enum Form {
        UNIFORM,
        VARIED,
        /** Only this form has the origin and its time, which differs for nearly every message from another site. */
        WITH_ORIGINS
    }

    private static final int ORIGIN_BITS = RunField.ORIGIN.bit() | RunField.ORIGIN_TIME.bit();

    private final ByteBuf encoded;
    private final boolean varied;
    private ReplayReader.Item last;

    /** Starts with a delivery that {@link #takes} accepts, and adds more. */
    DeliveryRun(ReplayReader.Item first, Deque<ReplayReader.Item> queue, Form form, Instant now) {
        varied = form != Form.UNIFORM;
        encoded = Unpooled.buffer(queue.isEmpty() ? 256 : FULL_BYTES + 4096);
        Delivery before = (Delivery) first.content();
        last = first;
        add(before.getHeld(), 0);
        while (encoded.readableBytes() < FULL_BYTES
                && !queue.isEmpty()
                && queue.element().content() instanceof Delivery next
                && takes(next)
                && !SpoolMessages.hasExpired(next.getHeld(), now)
                && next.getReplay() == before.getReplay()) {
            Message message = next.getHeld().getMessage();
            int changes = RunChanges.between(before.getHeld().getMessage(), message)
                    & (form == Form.WITH_ORIGINS ? ~0 : ~ORIGIN_BITS);
            if ((changes != 0 && !varied)
                    || !Objects.equals(before.getHeld().getMessage().getVia(), message.getVia())) {
                break;
            }
            last = queue.remove();
            add(next.getHeld(), changes);
            before = next;
        }
    }

    static boolean takes(Delivery delivery) {
        return !SpoolMessages.isCheckpoint(delivery.getHeld())
                && delivery.getHeld().getMessage().getChunks().isEmpty();
    }

    ReplayReader.Item last() {
        return last;
    }

    /** Returns each message's number, time in milliseconds, body length, changes if the run is varied, and body. */
    byte[] pack() {
        return ByteBufUtil.getBytes(encoded);
    }

    private void add(Held stored, int changes) {
        ByteBuffer body = stored.getMessage().getBody();
        encoded.writeLong(stored.getSeq())
                .writeLong(stored.getTime().toEpochMilli())
                .writeInt(body.remaining());
        if (varied) {
            RunChanges.write(encoded, changes, stored.getMessage());
        }
        encoded.writeBytes(body.duplicate());
    }
}
