package io.waybill.hub.live;

import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.Patience;
import io.waybill.hub.protocol.Peer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Until when an answer is waited for. One that has begun to come over a slow line gets more time, and outlasts a cut. */
final class Deadline {
    private static final long TELLING = Duration.ofSeconds(5).toNanos();

    private final Timers timers;
    private List<Runnable> watchers;
    private long at;
    private long toldAt;
    private long movedAt;
    private boolean begun;

    /** The watcher hears every few seconds while the answer is on its way. */
    Deadline(Timers timers, Duration patience, Runnable watcher) {
        this.timers = timers;
        watchers = List.of(watcher);
        at = timers.nanos() + patience.toNanos();
        toldAt = timers.nanos() - TELLING;
    }

    Duration left() {
        return Duration.ofNanos(Math.max(at - timers.nanos(), 0));
    }

    /** The other gets the same answer, and so shares this one's progress. */
    void lead(Deadline other) {
        watchers = watchers.size() == 1 ? new ArrayList<>(watchers) : watchers;
        watchers.add(other::noteProgress);
    }

    void noteProgress() {
        begun = true;
        movedAt = timers.nanos();
        extend();
    }

    /** Whether to wait for the line to come back. Ask every few seconds. */
    boolean outlastsCut() {
        boolean worthIt = begun && timers.nanos() - movedAt < Patience.ON_A_THIN_LINE.toNanos();
        if (worthIt) {
            extend();
        }
        return worthIt;
    }

    private void extend() {
        at = timers.nanos() + Peer.ANSWER_PAUSE.toNanos();
        if (timers.nanos() - toldAt >= TELLING) {
            toldAt = timers.nanos();
            watchers.forEach(Runnable::run);
        }
    }
}
