package io.waybill.hub.live;

import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.RetryTimeout;
import io.waybill.hub.protocol.ImipPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** The deadline of a request. An answer that has begun to arrive over a slow line gets more time, even across an outage. */
final class RequestDeadline {
    private static final long NOTIFY_INTERVAL_NANOS = Duration.ofSeconds(5).toNanos();

    private final Timers timers;
    private List<Runnable> watchers;
    private long expiresAt;
    private long notifiedAt;
    private long progressAt;
    private boolean begun;

    /** The watcher is run every few seconds while the answer is arriving. */
    RequestDeadline(Timers timers, Duration timeout, Runnable watcher) {
        this.timers = timers;
        watchers = List.of(watcher);
        expiresAt = timers.nanos() + timeout.toNanos();
        notifiedAt = timers.nanos() - NOTIFY_INTERVAL_NANOS;
    }

    Duration left() {
        return Duration.ofNanos(Math.max(expiresAt - timers.nanos(), 0));
    }

    /** Passes this request's progress on to another request that waits for the same answer. */
    void shareProgressWith(RequestDeadline other) {
        watchers = watchers.size() == 1 ? new ArrayList<>(watchers) : watchers;
        watchers.add(other::noteProgress);
    }

    void noteProgress() {
        begun = true;
        progressAt = timers.nanos();
        extend();
    }

    /** Returns whether to wait for a lost connection to return, and if so extends the deadline. Ask every few seconds. */
    boolean extendForReconnect() {
        boolean worthIt = begun && timers.nanos() - progressAt < RetryTimeout.ON_A_THIN_LINE.toNanos();
        if (worthIt) {
            extend();
        }
        return worthIt;
    }

    private void extend() {
        expiresAt = timers.nanos() + ImipPeer.MAX_ANSWER_STALL.toNanos();
        if (timers.nanos() - notifiedAt >= NOTIFY_INTERVAL_NANOS) {
            notifiedAt = timers.nanos();
            watchers.forEach(Runnable::run);
        }
    }
}
