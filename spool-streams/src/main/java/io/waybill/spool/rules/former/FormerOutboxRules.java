package io.waybill.spool.rules.former;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.FormerName;
import io.waybill.avro.spool.FormerOutboxClosed;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.QueueCopies;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.View;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.spool.rules.messages.ExpiryRules;
import io.waybill.spool.rules.messages.SpoolRules;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides the commands about outboxes as releases 1 and 2 did, since their callers may have been answered. */
public final class FormerOutboxRules {
    private static final Comparator<@Nullable Position> ORDER =
            Comparator.nullsFirst(Comparator.comparing(Position::getTime).thenComparing(Position::getSeq));

    private FormerOutboxRules() {}

    /** Returns whether a message that waited in a former outbox had already arrived in this spool. */
    public static boolean hasArrived(FormerName name, String site, Priority priority, SpoolView spool) {
        return ORDER.compare(name.getPosition(), mark(site, name.getIncarnation(), priority, spool)) <= 0;
    }

    /** Moves the former mark too, since the message comes again, as a new item, if its sender goes back to before its upgrade. */
    public static MarkMoved arrivalOf(FormerName name, String site, Priority priority) {
        return new MarkMoved(site, sourceOf(name.getIncarnation(), priority), name.getPosition());
    }

    static Decision forward(ForwardMessage command, Context context) {
        Refusal late = context.edition() < Edition.SECOND
                ? null
                : LogTime.whyExpired(command.getMessage().getExpires(), context.sureTime());
        if (late != null) {
            return new Decision(late, List.of());
        }
        long seq = new FormerOutboxView(context).head().getLastSeq() + 1;
        return accept(new MessageQueued(
                        seq, command.getSpool(), command.getMessage(), placedAt(context), command.getPriority()))
                .answering(new Spooled(seq));
    }

    static Decision queueCopies(QueueCopies command, Context context) {
        Destination to = command.getTo();
        CopiesQueued mark = context.get(routeKey(context, to.getSpool(), command.getSource()));
        if (mark != null && mark.getLife() > command.getLife()) {
            return accept();
        }
        long through = mark == null || mark.getLife() < command.getLife() ? 0 : mark.getThrough();
        long seq = new FormerOutboxView(context).head().getLastSeq();
        List<SpecificRecord> events = new ArrayList<>();
        for (Held stored : command.getMessages()) {
            if (stored.getSeq() > through) {
                through = stored.getSeq();
                events.add(new MessageQueued(
                        ++seq, to.getSpool(), stored.getMessage(), placedAt(context), to.getPriority()));
            }
        }
        return events.isEmpty()
                ? accept()
                : new Decision(new Done(), events)
                        .and(new CopiesQueued(to.getSpool(), command.getSource(), command.getLife(), through));
    }

    static Decision receive(ReceiveMessages command, SpoolView spool) {
        Position mark = mark(command.getSite(), command.getIncarnation(), command.getPriority(), spool);
        if (ORDER.compare(mark, command.getConsignment().getPrevious()) < 0) {
            return accept().answering(
                            new Receipt(0L, SiteProblems.OUT_OF_ORDER.refusal("an earlier message has not arrived")));
        }
        List<SpecificRecord> events = new ArrayList<>();
        Receipt receipt = new Receipt(0L, null);
        Position reached = mark;
        int count = 0;
        long bytes = 0;
        for (Parcel parcel : command.getConsignment().getParcels()) {
            if (ORDER.compare(parcel.getPosition(), reached) > 0) {
                Message message = parcel.getMessage();
                if (message != null && !SpoolMessages.hasExpired(message, spool.sureTime())) {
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
            events.add(new MarkMoved(
                    command.getSite(), sourceOf(command.getIncarnation(), command.getPriority()), reached));
        }
        return new Decision(receipt, events);
    }

    /** The upgrade sends this command too, for the messages that it has moved. */
    static Decision recordReceipt(RecordReceipt command, FormerOutboxView outbox) {
        String spool = command.getSpool();
        long through = command.getReceipt().getThrough();
        List<SpecificRecord> events = new ArrayList<>();
        MessagesHeld hold = outbox.hold(spool);
        boolean someLeft = false;
        for (Priority priority :
                command.getPriority() == null ? List.of(Priority.values()) : List.of(command.getPriority())) {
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
                && !SiteProblems.OUT_OF_ORDER.is(refusal)
                && (hold == null || !hold.getError().equals(refusal.getError()))) {
            events.add(new MessagesHeld(spool, refusal.getError(), refusal.getMessage()));
        }
        return new Decision(new Done(), events);
    }

    static Decision close(FormerOutboxView outbox) {
        return outbox.head().getMessages() > 0
                ? refuse(
                        Problem.NOT_EMPTY,
                        "messages still wait in the former outbox for %s",
                        outbox.head().getSite())
                : accept(new FormerOutboxClosed());
    }

    static Key<MarkMoved> markKey(View spool, String site, String source) {
        return SpoolTables.MARKS.and(spool.key()).and(site).and(source);
    }

    static Key<CopiesQueued> routeKey(View outbox, String spool, String source) {
        return SpoolTables.ROUTE_MARKS.and(outbox.key()).and(spool).and(source);
    }

    /** A mark from a sender of release 1, which kept one order for all priorities, counts for each priority. */
    private static @Nullable Position mark(
            String site, String incarnation, @Nullable Priority priority, SpoolView spool) {
        return Stream.of(sourceOf(incarnation, priority), incarnation)
                .flatMap(source -> Stream.ofNullable(spool.view().get(markKey(spool.view(), site, source))))
                .map(MarkMoved::getPosition)
                .max(ORDER)
                .orElse(null);
    }

    private static String sourceOf(String incarnation, @Nullable Priority priority) {
        return priority == null ? incarnation : incarnation + ":" + priority;
    }

    private static @Nullable Instant placedAt(Context context) {
        return context.peakTime().isAfter(context.now()) ? context.peakTime() : null;
    }
}
