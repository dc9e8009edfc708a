package io.waybill.spool.rules.messages;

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
import io.waybill.spool.rules.state.ExpiryIndex;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Decides how messages expire. An expired message takes no room in its spool, and is not reported as done. */
public final class ExpiryRules {
    public static final int TIMER_BATCH = 256;

    /** How many expired messages a full spool removes to make room for one put, which must stay brief. */
    private static final int PUT_BATCH = 16;

    /** This limit keeps the spool's head small. The pointer passes expired messages only while the timer is behind. */
    private static final int MAX_PASSES = 32;

    /** Describes the expired messages that can be removed now, and the room that their removal frees. */
    record Reclaimable(List<SpecificRecord> events, int messages, long bytes) {
        static final Reclaimable NONE = new Reclaimable(List.of(), 0, 0);
    }

    private ExpiryRules() {}

    public static List<SpecificRecord> spooling(long seq, Message message, SpoolView spool) {
        MessageSpooled spooled = new MessageSpooled(seq, message);
        return message.getExpires() != null && spool.isSecondEdition()
                ? List.of(spooled, new ExpiryPlanned(seq, message.getExpires()))
                : List.of(spooled);
    }

    /** Removes expired messages. If none is due, the event only moves the timer past messages that were removed otherwise. */
    public static Decision removeExpired(SpoolView spool) {
        Instant next = spool.head().getNextExpiry();
        return next == null || next.isAfter(spool.sureTime())
                ? Decision.accept()
                : Decision.accept(new MessagesExpired(spool.expiries().due(TIMER_BATCH), spool.isThirdEdition()));
    }

    static Reclaimable reclaimable(SpoolView spool) {
        List<ExpiryPlanned> due = RetentionRules.hasManyGroups(spool)
                ? List.of()
                : spool.expiries().due(PUT_BATCH);
        List<Held> stored = due.stream()
                .flatMap(expiry -> Stream.ofNullable(spool.stored(expiry.getSeq())))
                .toList();
        return due.isEmpty()
                ? Reclaimable.NONE
                : new Reclaimable(
                        List.of(new MessagesExpired(due, spool.isThirdEdition())),
                        stored.size(),
                        stored.stream()
                                .mapToLong(each -> SpoolMessages.size(each.getMessage()))
                                .sum());
    }

    /** Returns the events to log before the replay pointer moves, so that expired messages are not reported as done. */
    static List<SpecificRecord> beforeMove(SetReplayPointer command, SpoolView spool) {
        SpoolHead head = spool.head();
        ExpiryIndex expiries = spool.expiries();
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
            Held stored = spool.find(command.getSeq());
            if (stored == null || SpoolMessages.hasExpired(stored, spool.now())) {
                events.add(new ExpiredMessageDone(command.getSeq()));
            }
        }
        return events;
    }
}
