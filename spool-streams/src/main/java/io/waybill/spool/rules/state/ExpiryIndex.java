package io.waybill.spool.rules.state;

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

/**
 * Indexes a spool's messages by expiry time, and records which have lapsed, that is, expired unconsumed. A
 * {@link Lapse} row is a range of such messages. A message that was spooled under the first edition of the rules has no
 * entry here.
 */
public record ExpiryIndex(View view, SpoolHead head) {
    public Key<ExpiryPlanned> key(Instant at, long seq) {
        return SpoolTables.EXPIRIES.and(keyPrefix()).and(at.toEpochMilli()).and(seq);
    }

    public List<ExpiryPlanned> from(Instant time, int limit) {
        return view.scan(SpoolTables.EXPIRIES.and(keyPrefix()), key(time, 0), limit);
    }

    /** Returns the earliest expiries whose time has certainly come. */
    public List<ExpiryPlanned> due(int limit) {
        Instant next = head.getNextExpiry();
        return next == null || next.isAfter(view.sureTime())
                ? List.of()
                : from(next, limit).stream()
                        .takeWhile(expiry -> !expiry.getAt().isAfter(view.sureTime()))
                        .toList();
    }

    public Key<Lapse> lapseKey(long to) {
        return SpoolTables.LAPSES.and(keyPrefix()).and(to);
    }

    public Optional<Lapse> lapseWith(long seq) {
        return view.scan(SpoolTables.LAPSES.and(keyPrefix()), lapseKey(seq), 1).stream()
                .filter(lapse -> lapse.getFrom() <= seq)
                .findFirst();
    }

    public Key<ExpiredMessageDone> doneLateKey(long seq) {
        return SpoolTables.DONE_LATE.and(keyPrefix()).and(seq);
    }

    /** Returns where the replay pointer stood at an expiry time, for messages that are still in the index. */
    public long pointerAt(Instant expiry) {
        return head.getPassed().stream()
                .filter(passed -> !expiry.isAfter(passed.getExpiredBy()))
                .mapToLong(ExpiredMessagesPassed::getFrom)
                .findFirst()
                .orElse(head.getReplayPointer());
    }

    /** Whether a message had expired before the replay pointer reached it, and no worker has reported it as handled. */
    public boolean hasLapsed(long seq, @Nullable Held stored) {
        Instant expires = stored == null ? null : stored.getMessage().getExpires();
        return (expires == null ? lapseWith(seq).isPresent() : seq > pointerAt(expires))
                && view.get(doneLateKey(seq)) == null;
    }

    private String keyPrefix() {
        return SpoolView.keyPrefixOf(head.getName(), head.getLife());
    }
}
