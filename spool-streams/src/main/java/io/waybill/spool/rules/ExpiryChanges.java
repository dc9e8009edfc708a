package io.waybill.spool.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.ExpiredMessagesPassed;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lapse;
import io.waybill.avro.spool.RemoveExpired;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import io.waybill.spool.rules.state.ExpiryIndex;
import java.time.Instant;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Applies events to a spool's {@link ExpiryIndex}, and plans the timer that removes expired messages. */
final class ExpiryChanges {
    static final String TIMER = "expiry";

    private final State state;
    private final SpoolHead head;
    private final ExpiryIndex expiries;

    /** How many rows of {@link Lapse} the event has added, less those that it has merged away. */
    int addedLapses;

    ExpiryChanges(State state, SpoolHead head) {
        this.state = state;
        this.head = head;
        expiries = new ExpiryIndex(state, head);
    }

    static <E> Rulebook.Change<E> by(BiConsumer<ExpiryChanges, E> change) {
        return SpoolChanges.by((changes, event) -> change.accept(changes.expiries, event));
    }

    void expiryPlanned(ExpiryPlanned event) {
        state.put(expiries.key(event.getAt(), event.getSeq()), event);
        if (head.getNextExpiry() == null || event.getAt().isBefore(head.getNextExpiry())) {
            wakeAt(event.getAt());
        }
    }

    void expiredMessagesPassed(ExpiredMessagesPassed event) {
        head.setPassed(Lists.plus(head.getPassed(), event));
    }

    void expiredMessageDone(ExpiredMessageDone event) {
        state.put(expiries.doneLateKey(event.getSeq()), event);
    }

    /** Drops the expiry of a message that any event has removed. Returns whether the message has expired unconsumed. */
    boolean messageRemoved(Held stored) {
        Instant expires = stored.getMessage().getExpires();
        if (expires == null || state.get(expiries.key(expires, stored.getSeq())) == null) {
            return false;
        }
        state.delete(expiries.key(expires, stored.getSeq()));
        boolean lapsed = !expires.isAfter(state.now()) && stored.getSeq() > expiries.pointerAt(expires);
        if (lapsed) {
            lapse(new Span(stored.getSeq(), stored.getSeq()));
        }
        return lapsed;
    }

    /** Plans the timer for the next expiry. Call this method after the expired messages have been removed. */
    void messagesExpired() {
        Instant next = expiries.from(requireNonNull(head.getNextExpiry()), 1).stream()
                .map(ExpiryPlanned::getAt)
                .findFirst()
                .orElse(null);
        head.setPassed(head.getPassed().stream()
                .filter(passed -> next != null && !passed.getExpiredBy().isBefore(next))
                .toList());
        wakeAt(next);
    }

    private void wakeAt(@Nullable Instant time) {
        head.setNextExpiry(time);
        if (time == null) {
            state.drop(TIMER);
        } else {
            state.plan(TIMER, time, new RemoveExpired());
        }
    }

    /** Records a range as expired unconsumed. Adjacent ranges share a row, so a spool that nobody reads needs only one. */
    void lapse(Span gone) {
        Lapse below = state.get(expiries.lapseKey(gone.getFrom() - 1));
        long to = expiries.lapseWith(gone.getTo() + 1).map(Lapse::getTo).orElse(gone.getTo());
        if (below != null) {
            state.delete(expiries.lapseKey(gone.getFrom() - 1));
        }
        addedLapses += (below == null ? 1 : 0) - (to == gone.getTo() ? 0 : 1);
        state.put(expiries.lapseKey(to), new Lapse(below == null ? gone.getFrom() : below.getFrom(), to));
    }
}
