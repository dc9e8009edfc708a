package io.waybill.spool.rules.messages;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.SettledTrim;
import io.waybill.avro.spool.SettledTrimPlanned;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.TrimSettled;
import io.waybill.avro.spool.TrimWindow;
import io.waybill.avro.spool.TrimWindowClosed;
import io.waybill.avro.spool.TrimWindowOpened;
import io.waybill.avro.spool.TrimWindowReviewed;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Applies events to the {@linkplain SettledTrimRules search for settled messages}. Callers store the head afterwards. */
public final class SettledTrimChanges {
    public static final String TIMER = "settled trim";

    /** The released ranges are limited because they are stored in the spool's head. */
    private static final int MAX_RELEASED = 16;

    private SettledTrimChanges() {}

    public static void planned(SettledTrimPlanned event, State state, SpoolView spool) {
        if (spool.head().getSettledTrim() == null) {
            spool.head().setSettledTrim(new SettledTrim(0L, List.of(), false, null));
        }
        trimOf(spool).setExhausted(false);
        plan(state, trimOf(spool), event.getAt());
    }

    /** Moves the search past the window at once, so that messages released in the window meanwhile are recorded. */
    public static void windowOpened(TrimWindowOpened event, State state, SpoolView spool) {
        SettledTrim trim = trimOf(spool);
        trim.setReleased(releasedAfter(event, trim));
        trim.setThrough(event.getNewer().getTo());
        state.put(SettledTrimRules.windowKey(spool), new TrimWindow(event, "", List.of()));
    }

    public static void windowReviewed(TrimWindowReviewed event, State state, SpoolView spool) {
        TrimWindow window = requireNonNull(state.get(SettledTrimRules.windowKey(spool)));
        state.put(
                SettledTrimRules.windowKey(spool),
                new TrimWindow(
                        window.getStretches(),
                        event.getClient(),
                        Lists.concat(window.getAwaited(), event.getAwaited())));
        plan(state, trimOf(spool), state.now());
    }

    public static void windowClosed(TrimWindowClosed event, State state, SpoolView spool) {
        SettledTrim trim = trimOf(spool);
        List<Span> released = event.getPostponed() == null
                ? trim.getReleased()
                : Lists.plus(trim.getReleased(), event.getPostponed());
        trim.setThrough(event.getThrough());
        trim.setReleased(upTo(trim.getThrough(), released));
        trim.setExhausted(event.getExhausted());
        state.delete(SettledTrimRules.windowKey(spool));
        plan(state, trim, event.getNext());
    }

    /** Plans the search, if it is needed, after a message was added to the spool. */
    public static void messageAdded(State state, SpoolView spool) {
        SettledTrim trim = spool.head().getSettledTrim();
        long keep = SettledTrimRules.keepMillis(spool.retention());
        if (trim == null) {
            return;
        }
        if (SettledTrimRules.isOver(
                spool, spool.head().getMessages(), spool.head().getBytes())) {
            wake(state, trim);
            return;
        }
        trim.setExhausted(false);
        if (keep > 0 && trim.getDue() == null) {
            plan(state, trim, state.now().plusMillis(keep));
        }
    }

    /** Notes that somebody has stopped waiting for a range of messages. Returns whether the search had passed any of them. */
    public static boolean release(State state, SpoolView spool, Span span) {
        SettledTrim trim = spool.head().getSettledTrim();
        if (trim == null || span.getFrom() > Math.min(span.getTo(), trim.getThrough())) {
            return false;
        }
        trim.setReleased(upTo(trim.getThrough(), Lists.plus(trim.getReleased(), span)));
        wake(state, trim);
        return true;
    }

    /** Accepts puts again after a group or a session is removed, without waiting for the search to find the freed space. */
    public static void expectRoom(SpoolView spool) {
        trimOf(spool).setExhausted(false);
    }

    /** Returns the released ranges that a window does not cover. */
    static List<Span> releasedAfter(TrimWindowOpened window, SettledTrim trim) {
        long taken = window.getOlder() == null ? 0 : window.getOlder().getTo();
        return trim.getReleased().stream()
                .filter(span -> span.getTo() > taken)
                .map(span -> new Span(Math.max(span.getFrom(), taken + 1), span.getTo()))
                .toList();
    }

    /** Clips and merges the ranges up to a number. If they are too many, the two closest become one. */
    private static List<Span> upTo(long through, List<Span> spans) {
        List<Span> merged = Spans.merge(spans.stream()
                .filter(span -> span.getFrom() <= through)
                .map(span -> new Span(span.getFrom(), Math.min(span.getTo(), through)))
                .toList());
        if (merged.size() > MAX_RELEASED) {
            int closest = Collections.min(
                    IntStream.range(1, merged.size()).boxed().toList(),
                    Comparator.comparingLong(place ->
                            merged.get(place).getFrom() - merged.get(place - 1).getTo()));
            merged.get(closest - 1).setTo(merged.remove(closest).getTo());
        }
        return merged;
    }

    /** Plans a round now, unless one is about to come anyway, so that a steady flow is not trimmed message by message. */
    private static void wake(State state, SettledTrim trim) {
        if (trim.getDue() == null || trim.getDue().isAfter(state.now().plus(SettledTrimRules.GRACE))) {
            plan(state, trim, state.now());
        }
    }

    private static void plan(State state, SettledTrim trim, @Nullable Instant due) {
        trim.setDue(due);
        if (due == null) {
            state.drop(TIMER);
        } else {
            state.plan(TIMER, due, new TrimSettled());
        }
    }

    private static SettledTrim trimOf(SpoolView spool) {
        return requireNonNull(spool.head().getSettledTrim());
    }
}
