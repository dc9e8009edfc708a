package io.waybill.spool.rules;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.ExpiredMessagesPassed;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesExpired;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A message that has expired takes no room, and is not called done. */
public final class ExpiryRules {
    /** How many messages one turn of the timer removes. */
    static final int TURN = 256;

    /** How many a full spool removes for the call in hand, which must stay brief. */
    private static final int FOR_A_CALL = 16;

    /** Keeps the head small. A pass is noted only while the timer is behind. */
    private static final int MAX_PASSES = 32;

    /** A short life may end on the way to the node, and the caller's clock may be a little slow. */
    private static final Duration LEEWAY = Duration.ofSeconds(10);

    /** Messages that can be removed now, and the room that this gives. */
    record Room(List<SpecificRecord> events, int messages, long bytes) {
        static final Room NONE = new Room(List.of(), 0, 0);
    }

    private ExpiryRules() {}

    /** A message that could never be delivered is a mistake. Returns null if it could. */
    public static @Nullable Refusal whyTooLate(Message message, Instant sureTime) {
        return Messages.hasExpired(message, sureTime.minus(LEEWAY))
                ? Problem.BAD_PARAMETER.refusal(
                        "the message expired at %s, and it is %s at the node; give a later time, or none",
                        String.valueOf(message.getExpires()), sureTime)
                : null;
    }

    /** The events by which a message enters a spool. */
    public static List<SpecificRecord> spooling(long seq, Message message, Spool spool) {
        MessageSpooled spooled = new MessageSpooled(seq, message);
        return message.getExpires() != null && spool.isSecondEdition()
                ? List.of(spooled, new ExpiryPlanned(seq, message.getExpires()))
                : List.of(spooled);
    }

    /** With nothing due, the event only moves the timer past messages that have gone another way. */
    static Decision removeExpired(Spool spool) {
        Instant next = spool.head().getNextExpiry();
        return next == null || next.isAfter(spool.sureTime())
                ? Decision.accept()
                : Decision.accept(new MessagesExpired(spool.expiries().due(TURN), spool.isThirdEdition()));
    }

    static Room room(Spool spool) {
        List<ExpiryPlanned> due =
                RetentionRules.isCrowded(spool) ? List.of() : spool.expiries().due(FOR_A_CALL);
        List<Held> held = due.stream()
                .flatMap(expiry -> Stream.ofNullable(spool.stored(expiry.getSeq())))
                .toList();
        return due.isEmpty()
                ? Room.NONE
                : new Room(
                        List.of(new MessagesExpired(due, spool.isThirdEdition())),
                        held.size(),
                        held.stream()
                                .mapToLong(each -> Messages.size(each.getMessage()))
                                .sum());
    }

    /** What must be noted before the replay pointer moves, so that it does not pass expired messages off as done. */
    static List<SpecificRecord> beforeMove(SetReplayPointer command, Spool spool) {
        SpoolHead head = spool.head();
        Expiries expiries = spool.expiries();
        List<ExpiredMessagesPassed> passes = head.getPassed();
        List<SpecificRecord> events = new ArrayList<>();
        Instant unnoted = passes.isEmpty()
                ? head.getNextExpiry()
                : passes.get(passes.size() - 1).getExpiredBy().plusMillis(1);
        if (unnoted != null
                && !unnoted.isAfter(spool.sureTime())
                && passes.size() < MAX_PASSES
                && expiries.from(unnoted, 1).stream()
                        .anyMatch(expiry -> !expiry.getAt().isAfter(spool.sureTime()))) {
            events.add(new ExpiredMessagesPassed(head.getReplayPointer(), spool.sureTime()));
        }
        if (command.getCarriedOut() && spool.isSecondEdition()) {
            Held held = spool.find(command.getSeq());
            if (held == null || Messages.hasExpired(held, spool.now())) {
                events.add(new ExpiredMessageDone(command.getSeq()));
            }
        }
        return events;
    }
}
