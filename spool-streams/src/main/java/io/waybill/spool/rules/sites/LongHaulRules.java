package io.waybill.spool.rules.sites;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.spool.rules.state.SpoolProblems.OUT_OF_ORDER;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.CountExpired;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboundExpired;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.spool.rules.messages.ExpiryRules;
import io.waybill.spool.rules.messages.SpoolRules;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides how a message leaves one site and enters a spool at another, exactly once and in order. */
public final class LongHaulRules {
    private static final Comparator<@Nullable Position> ORDER =
            Comparator.nullsFirst(Comparator.comparing(Position::getTime).thenComparing(Position::getSeq));

    private LongHaulRules() {}

    /**
     * A message is acknowledged once it is in the outbox, whatever the state of the link. Its position never goes back
     * with a clock, or the other site would take it for a repeat.
     */
    public static Decision forward(ForwardMessage command, Context context) {
        Refusal late = context.edition() < Edition.SECOND
                ? null
                : ExpiryRules.whyTooLate(command.getMessage(), context.sureTime());
        if (late != null) {
            return new Decision(late, List.of());
        }
        long seq = new Outbox(context).head().getLastSeq() + 1;

        return accept(new MessageQueued(
                        seq, command.getSpool(), command.getMessage(), placedAt(context), command.getPriority()))
                .answering(new Spooled(seq));
    }

    public static @Nullable Instant placedAt(Context context) {
        return context.peakTime().isAfter(context.now()) ? context.peakTime() : null;
    }

    /**
     * Spools arriving messages and moves the mark of the last one in the same decision, so a repeat is only
     * acknowledged. A message that expired before it left only moves the mark. No message may overtake one that is
     * refused.
     */
    public static Decision receive(ReceiveMessages command, SpoolView spool) {
        String source = ArrivalMarks.sourceOf(command.getIncarnation(), command.getPriority());
        Position own = spool.mark(command.getSite(), source);
        // A mark from a sender that keeps one order for all priorities counts for each priority.
        Position shared = spool.mark(command.getSite(), command.getIncarnation());
        Position mark = ORDER.compare(own, shared) >= 0 ? own : shared;
        if (ORDER.compare(mark, command.getConsignment().getPrevious()) < 0) {
            return accept().answering(new Receipt(0L, OUT_OF_ORDER.refusal("an earlier message has not arrived")));
        }
        List<SpecificRecord> events = new ArrayList<>();
        Receipt receipt = new Receipt(0L, null);
        Position reached = mark;
        int count = 0;
        long bytes = 0;
        for (Parcel parcel : command.getConsignment().getParcels()) {
            if (ORDER.compare(parcel.getPosition(), reached) > 0) {
                Message message = parcel.getMessage();
                // A message that has expired on the way is still spooled, so that the spool counts it on removal.
                if (message != null
                        && (spool.isThirdEdition() || !SpoolMessages.hasExpired(message, spool.sureTime()))) {
                    bytes += SpoolMessages.size(message);
                    receipt.setRefusal(SpoolRules.whyFull(spool, ++count, bytes, SpoolMessages.size(message)));
                    if (receipt.getRefusal() != null) {
                        break;
                    }
                    events.addAll(ExpiryRules.spooling(spool.head().getLastSeq() + count, message, spool));
                }
                reached = parcel.getPosition();
            }
            receipt.setThrough(parcel.getPosition().getSeq());
        }
        if (ORDER.compare(reached, mark) > 0) {
            events.add(new MarkMoved(command.getSite(), source, reached));
        }
        return new Decision(receipt, events);
    }

    /** Counts expired outbound messages. Their {@link Lane} stores the last number counted, so a resent one counts once. */
    public static Decision countExpired(CountExpired command, Outbox outbox) {
        for (Priority priority : Outbox.priorities(command.getPriority())) {
            Lane lane = outbox.lane(command.getSpool(), priority);
            if (lane != null) {
                List<Long> fresh = command.getNumbers().stream()
                        .filter(seq -> seq >= lane.getOldest().getSeq() && seq > lane.getExpiredThrough())
                        .toList();
                return fresh.isEmpty()
                        ? accept()
                        : accept(new OutboundExpired(
                                command.getSpool(), priority, fresh.get(fresh.size() - 1), fresh.size()));
            }
        }
        return accept();
    }

    /** An outbound message is dropped only once it is acknowledged. A refused message stays, with the reason. */
    public static Decision recordReceipt(RecordReceipt command, Outbox outbox) {
        String spool = command.getSpool();

        long through = command.getReceipt().getThrough();
        List<SpecificRecord> events = new ArrayList<>();
        MessagesHeld hold = outbox.hold(spool);
        boolean someLeft = false;
        for (Priority priority : Outbox.priorities(command.getPriority())) {
            Lane lane = outbox.lane(spool, priority);
            if (lane != null && through >= lane.getOldest().getSeq()) {
                events.add(new MessagesDelivered(spool, through, priority));
                hold = null;
            }
            someLeft |= lane != null && through < lane.getLastSeq();
        }
        Refusal refusal = command.getReceipt().getRefusal();
        if (refusal != null
                && someLeft
                && !OUT_OF_ORDER.is(refusal)
                && (hold == null || !hold.getError().equals(refusal.getError()))) {
            events.add(new MessagesHeld(spool, refusal.getError(), refusal.getMessage()));
        }
        return new Decision(new Done(), events);
    }
}
