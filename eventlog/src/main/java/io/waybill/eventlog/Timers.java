package io.waybill.eventlog;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Executor;

/** One thread with its clocks, for state machines that keep what is not logged: connections, heartbeats, a cache. */
public interface Timers extends Executor {
    /** Call it on the thread. Returns what cancels the timer. */
    Runnable after(Duration delay, Runnable work);

    Instant now();

    /** Never runs backwards. */
    long nanos();
}
