package io.waybill.spool;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.spool.SpoolProblems.OUT_OF_ORDER;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Decision;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** How a message leaves one site and enters a spool at another, exactly once and in order. */
final class LongHaulRules {
    private static final Comparator<@Nullable Position> ORDER =
            Comparator.nullsFirst(Comparator.comparing(Position::getTime).thenComparing(Position::getSeq));

    private LongHaulRules() {}

    /** A message is acknowledged once it is in the outbox, whatever the state of the link. */
    static Decision forward(ForwardMessage command, Outbox outbox) {
        long seq = outbox.head().getLastSeq() + 1;
        return accept(new MessageQueued(seq, command.getSpool(), command.getMessage()))
                .answering(new Spooled(seq));
    }

    /**
     * The mark of the last message received moves in the decision that spools it, so a message that comes again is
     * only acknowledged. An expired one moves the mark and is not spooled. Nothing may overtake one that is refused.
     */
    static Decision receive(ReceiveMessages command, Spool spool) {
        Position mark = spool.mark(command.getSite(), command.getIncarnation());
        if (ORDER.compare(mark, command.getConsignment().getPrevious()) < 0) {
            return accept().answering(new Receipt(0L, OUT_OF_ORDER.refusal("an earlier message has not arrived")));
        }
        List<SpecificRecord> events = new ArrayList<>();
        Receipt receipt = new Receipt(0L, null);
        Position reached = mark;
        long bytes = 0;
        for (Parcel parcel : command.getConsignment().getParcels()) {
            if (ORDER.compare(parcel.getPosition(), reached) > 0) {
                Message message = parcel.getMessage();
                if (message != null && !Messages.hasExpired(message, spool.now())) {
                    bytes += Messages.size(message);
                    receipt.setRefusal(SpoolRules.whyFull(spool, events.size() + 1, bytes));
                    if (receipt.getRefusal() != null) {
                        break;
                    }
                    events.add(new MessageSpooled(spool.head().getLastSeq() + events.size() + 1, message));
                }
                reached = parcel.getPosition();
            }
            receipt.setThrough(parcel.getPosition().getSeq());
        }
        if (ORDER.compare(reached, mark) > 0) {
            events.add(new MarkMoved(command.getSite(), command.getIncarnation(), reached));
        }
        return new Decision(receipt, events);
    }

    /** An outbound message is dropped only once it is acknowledged. One that is refused stays, with the reason. */
    static Decision recordReceipt(RecordReceipt command, Outbox outbox) {
        String spool = command.getSpool();
        Lane lane = outbox.lane(spool);
        if (lane == null) {
            return accept();
        }
        long through = command.getReceipt().getThrough();
        List<SpecificRecord> events = new ArrayList<>();
        MessagesHeld hold = outbox.hold(spool);
        if (through >= lane.getOldest().getSeq()) {
            events.add(new MessagesDelivered(spool, through));
            hold = null;
        }
        Refusal refusal = command.getReceipt().getRefusal();
        if (refusal != null
                && through < lane.getLastSeq()
                && !OUT_OF_ORDER.is(refusal)
                && (hold == null || !hold.getError().equals(refusal.getError()))) {
            events.add(new MessagesHeld(spool, refusal.getError(), refusal.getMessage()));
        }
        return new Decision(new Done(), events);
    }
}
