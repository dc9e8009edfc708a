package io.waybill.spool.rules.messages;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.SettledMessagesDropped;
import io.waybill.avro.spool.SettledTrim;
import io.waybill.avro.spool.SettledTrimPlanned;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.TrimWindow;
import io.waybill.avro.spool.TrimWindowClosed;
import io.waybill.avro.spool.TrimWindowOpened;
import io.waybill.avro.spool.TrimWindowReviewed;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import io.waybill.spool.rules.state.WaitingSessions;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Drops messages for their age or for room, and spares those that a group, a route or a session waits for.
 *
 * <p>The search goes through the spool once, from its oldest message. It returns to a spared message only after
 * somebody has released it. Each round judges a window: a range of released messages and a range of new ones. There may
 * be very many sessions, so a round can take several commands. That is sound because a session never begins to wait for
 * an old message, except by taking it from a group, and the groups are asked both first and last.
 *
 * <p>A put drops nothing, so the spool exceeds its limit until a round finds that nothing more can be dropped.
 */
public final class SettledTrimRules {
    /** A message stays this long, so that a connected subscriber has read it or logged that it is behind. */
    static final Duration GRACE = Duration.ofSeconds(2);

    /** A steady flow is trimmed this often. */
    private static final Duration TRIM_INTERVAL = Duration.ofSeconds(1);

    private final SpoolView spool;
    private final SettledTrim trim;
    private final List<Long> dropped = new ArrayList<>();
    private long messages;
    private long bytes;

    private SettledTrimRules(SpoolView spool, SettledTrim trim) {
        this.spool = spool;
        this.trim = trim;
        messages = spool.head().getMessages();
        bytes = spool.head().getBytes();
    }

    public static Decision trim(SpoolView spool) {
        SettledTrim trim = spool.head().getSettledTrim();
        return trim == null ? Decision.accept() : new SettledTrimRules(spool, trim).decide();
    }

    public static boolean appliesTo(RetentionAdvised retention) {
        return retention.getWhenFull() == WhenFull.DROP_SETTLED || keepMillis(retention) > 0;
    }

    /** Returns the age at which a settled message is dropped. Zero means never. */
    public static long keepMillis(RetentionAdvised retention) {
        return requireNonNullElse(retention.getKeepSettledForMillis(), 0L);
    }

    /** Whether nothing more can be dropped, so that the spool refuses messages beyond its limits. */
    public static boolean isExhausted(SpoolHead head) {
        return head.getSettledTrim() != null && head.getSettledTrim().getExhausted();
    }

    static boolean isOver(SpoolView spool, long messages, long bytes) {
        return spool.retention().getWhenFull() == WhenFull.DROP_SETTLED
                && RetentionRules.isOver(spool.head(), messages, bytes);
    }

    static Key<TrimWindow> windowKey(SpoolView spool) {
        return SpoolTables.TRIM_WINDOWS.and(spool.keyPrefix());
    }

    private Decision decide() {
        List<SpecificRecord> events = new ArrayList<>();
        TrimWindow window = spool.view().get(windowKey(spool));
        if (window == null) {
            Instant due = nextRound();
            if (due == null || due.isAfter(spool.now())) {
                return Decision.accept(new SettledTrimPlanned(due));
            }
            window = new TrimWindow(nextRanges(), "", List.of());
            events.add(window.getStretches());
        }
        List<Held> older = read(window.getStretches().getOlder());
        List<Held> newer = read(window.getStretches().getNewer());
        Set<Long> awaited = new HashSet<>(Spans.numbers(window.getAwaited()));
        WaitingSessions sessions = WaitingSessions.after(window.getClient(), spool);
        String next = sessions.next();
        boolean asksGroups = window.getClient().isEmpty() || next == null;
        List<Long> found = Stream.concat(older.stream(), newer.stream())
                .filter(stored -> !awaited.contains(stored.getSeq())
                        && (sessions.awaits(stored) || (asksGroups && spool.isOwed(stored))))
                .map(Held::getSeq)
                .toList();
        if (next != null) {
            events.add(new TrimWindowReviewed(next, Spans.of(found)));
            return new Decision(new Done(), events);
        }
        awaited.addAll(found);
        List<Held> olderLeft = drop(older, awaited);
        List<Held> newerLeft = drop(newer, awaited);
        if (!dropped.isEmpty()) {
            events.add(new SettledMessagesDropped(Spans.of(dropped)));
        }
        List<Span> released = window.getClient().isEmpty()
                ? SettledTrimChanges.releasedAfter(window.getStretches(), trim)
                : trim.getReleased();
        events.add(close(window.getStretches(), released, olderLeft, newerLeft));
        return new Decision(new Done(), events);
    }

    /** Returns when the next round is due, or null if no message can become droppable just by ageing. */
    private @Nullable Instant nextRound() {
        long keep = keepMillis(spool.retention());
        if (isOver(spool, messages, bytes)) {
            return spool.now();
        }
        Held oldest = keep == 0
                ? null
                : spool.firstAfter(
                        trim.getReleased().isEmpty()
                                ? trim.getThrough()
                                : trim.getReleased().get(0).getFrom() - 1);
        if (oldest == null) {
            return null;
        }
        Instant end = oldest.getTime().plusMillis(keep);
        if (!end.isAfter(spool.sureTime())) {
            return spool.now();
        }
        // If the time has passed only by a clock that is in doubt, check again when the doubt may be over.
        return end.isAfter(spool.now()) ? end : spool.now().plus(LogTime.SLACK);
    }

    private TrimWindowOpened nextRanges() {
        long last = spool.head().getLastSeq();
        Span newer = startOf(new Span(trim.getThrough() + 1, last));
        return new TrimWindowOpened(
                trim.getReleased().isEmpty() ? null : startOf(trim.getReleased().get(0)), newer, newer.getTo() == last);
    }

    private Span startOf(Span span) {
        return new Span(
                span.getFrom(),
                spool.walk(span.getFrom() - 1, span.getTo(), Math.max(spool.scanBlocks() / 2, 1), stored -> true));
    }

    private List<Held> read(@Nullable Span span) {
        List<Held> found = new ArrayList<>();
        if (span != null) {
            spool.walk(span.getFrom() - 1, span.getTo(), Integer.MAX_VALUE, found::add);
        }
        return found;
    }

    /** Drops or spares the leading messages, and returns the rest, which need not or may not be dropped yet. */
    private List<Held> drop(List<Held> candidates, Set<Long> awaited) {
        long keep = keepMillis(spool.retention());
        for (int place = 0; place < candidates.size(); place++) {
            Held stored = candidates.get(place);
            boolean old = keep > 0 && !stored.getTime().plusMillis(keep).isAfter(spool.sureTime());
            boolean spared = awaited.contains(stored.getSeq()) || RetentionRules.isSpared(stored, spool.head());
            if (!(old || isOver(spool, messages, bytes)) || (!spared && isFresh(stored))) {
                return candidates.subList(place, candidates.size());
            }
            if (!spared) {
                dropped.add(stored.getSeq());
                messages--;
                bytes -= SpoolMessages.size(stored.getMessage());
            }
        }
        return List.of();
    }

    private boolean isFresh(Held stored) {
        return stored.getTime().plus(GRACE).isAfter(spool.now()) && !LogTime.isAhead(stored.getTime(), spool.now());
    }

    /** Under a steady flow some messages are always too fresh to judge. The spool is exhausted if it is full without them. */
    private TrimWindowClosed close(
            TrimWindowOpened ranges, List<Span> released, List<Held> olderLeft, List<Held> newerLeft) {
        Span postponed = olderLeft.isEmpty()
                ? null
                : new Span(
                        olderLeft.get(0).getSeq(),
                        requireNonNull(ranges.getOlder()).getTo());
        long through = newerLeft.isEmpty()
                ? ranges.getNewer().getTo()
                : newerLeft.get(0).getSeq() - 1;
        long unjudged = spool.head().getLastSeq()
                - through
                + olderLeft.size()
                + released.stream()
                        .mapToLong(span -> span.getTo() - span.getFrom() + 1)
                        .sum();
        long usualBytes = Stream.concat(olderLeft.stream(), newerLeft.stream())
                .mapToLong(stored -> SpoolMessages.size(stored.getMessage()))
                .reduce(bytes / Math.max(messages, 1), Math::max);
        boolean caughtUp = ranges.getLast() || !newerLeft.isEmpty();
        boolean exhausted = caughtUp && isOver(spool, messages - unjudged, bytes - unjudged * usualBytes);
        boolean continues = !caughtUp || (postponed == null && !released.isEmpty());
        return new TrimWindowClosed(
                postponed,
                through,
                exhausted,
                continues
                        ? spool.now()
                        : exhausted && unjudged == 0 ? null : spool.now().plus(TRIM_INTERVAL));
    }
}
