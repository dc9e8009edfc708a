package io.waybill.eventlog.engine.read;

import io.waybill.eventlog.Event;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.history.EventCursor;
import io.waybill.eventlog.host.Audit;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Merges the events of several partitions by time, for an audit. */
final class MergedTrail implements Audit.Trail {
    private static final int MAX_BYTES = 256 * 1024;
    private static final Duration QUIET = Duration.ofSeconds(1);
    private static final Duration FOLLOW_POLL = Duration.ofMillis(20);

    /** Holds a partition's cursor, and how many events the partition had when the trail was opened. */
    record Source(EventCursor cursor, long backlog) {}

    private final List<Source> sources;
    private final Predicate<Event> wanted;
    private final boolean follow;
    private final Runnable onClose;

    MergedTrail(List<Source> sources, Predicate<Event> wanted, boolean follow, Runnable onClose) {
        this.sources = sources;
        this.wanted = wanted;
        this.follow = follow;
        this.onClose = onClose;
    }

    @Override
    public Optional<List<Audit.Entry>> next() {
        List<Audit.Entry> events = new ArrayList<>();
        long deadline = System.nanoTime() + QUIET.toNanos();
        int bytes = 0;
        while (bytes < MAX_BYTES && System.nanoTime() - deadline < 0) {
            EventCursor.Entry entry = takeEarliest(source -> source.cursor().peekThrough(source.backlog()));
            if (entry == null && follow) {
                entry = takeEarliest(source -> source.cursor().peek(Duration.ZERO));
            }
            if (entry != null) {
                if (wanted.test(entry.event())) {
                    events.add(new Audit.Entry(entry.partition(), entry.event()));
                    bytes += entry.bytes();
                }
            } else if (!events.isEmpty()) {
                break;
            } else if (follow) {
                Futures.await(Futures.delay(FOLLOW_POLL));
            } else {
                return Optional.empty();
            }
        }
        return Optional.of(events);
    }

    private EventCursor.@Nullable Entry takeEarliest(Function<Source, EventCursor.@Nullable Entry> peek) {
        EventCursor.Entry earliest = null;
        EventCursor cursor = null;
        for (Source source : sources) {
            EventCursor.Entry entry = peek.apply(source);
            if (entry != null
                    && (earliest == null
                            || entry.event().time().isBefore(earliest.event().time()))) {
                earliest = entry;
                cursor = source.cursor();
            }
        }
        if (cursor != null) {
            cursor.advance();
        }
        return earliest;
    }

    @Override
    public void close() {
        try {
            sources.forEach(source -> source.cursor().close());
        } finally {
            onClose.run();
        }
    }
}
