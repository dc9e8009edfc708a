package io.waybill.spool.rules;

import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.ExpiredMessagesPassed;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lapse;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** When a spool's messages expire, and which have done so unconsumed. A message of the first edition has no entry here. */
record Expiries(View view, SpoolHead head) {
    Key<ExpiryPlanned> key(Instant at, long seq) {
        return SpoolTables.EXPIRIES.and(shelf()).and(at.toEpochMilli()).and(seq);
    }

    /** The earliest ones, from a time on. */
    List<ExpiryPlanned> from(Instant time, int limit) {
        return view.scan(SpoolTables.EXPIRIES.and(shelf()), key(time, 0), limit);
    }

    /** The earliest of those whose time has certainly come. */
    List<ExpiryPlanned> due(int limit) {
        Instant next = head.getNextExpiry();
        return next == null || next.isAfter(view.sureTime())
                ? List.of()
                : from(next, limit).stream()
                        .takeWhile(expiry -> !expiry.getAt().isAfter(view.sureTime()))
                        .toList();
    }

    Key<Lapse> lapseKey(long to) {
        return SpoolTables.LAPSES.and(shelf()).and(to);
    }

    Optional<Lapse> lapseWith(long seq) {
        return view.scan(SpoolTables.LAPSES.and(shelf()), lapseKey(seq), 1).stream()
                .filter(lapse -> lapse.getFrom() <= seq)
                .findFirst();
    }

    Key<ExpiredMessageDone> doneLateKey(long seq) {
        return SpoolTables.DONE_LATE.and(shelf()).and(seq);
    }

    /** Where the replay pointer stood when messages that expired at that time, and are still entered, did so. */
    long pointerAt(Instant expiry) {
        return head.getPassed().stream()
                .filter(passed -> !expiry.isAfter(passed.getExpiredBy()))
                .mapToLong(ExpiredMessagesPassed::getFrom)
                .findFirst()
                .orElse(head.getReplayPointer());
    }

    /** Whether a message that the pointer has reached had expired by then, with nobody to say that it was handled. */
    boolean hasLapsed(long seq, @Nullable Held stored) {
        Instant expires = stored == null ? null : stored.getMessage().getExpires();
        return (expires == null ? lapseWith(seq).isPresent() : seq > pointerAt(expires))
                && view.get(doneLateKey(seq)) == null;
    }

    private String shelf() {
        return Spool.shelfOf(head.getName(), head.getLife());
    }
}
