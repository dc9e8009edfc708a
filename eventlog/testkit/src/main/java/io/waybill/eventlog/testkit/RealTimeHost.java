package io.waybill.eventlog.testkit;

import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Runs a {@link MemoryHost} on one thread at the pace of the real clock, for tests of connectors that have real sockets. */
public final class RealTimeHost {

    private static final Duration STEP = Duration.ofMillis(2);

    private final Timers thread;
    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);

    /** The connector must run on the same thread. */
    public RealTimeHost(Timers thread) {
        this.thread = thread;
    }

    public MemoryHost host() {
        return host;
    }

    /** Lets the host's clock run. After this call only its own thread may use the host. */
    public void start() {
        long began = thread.nanos();
        thread.every(STEP, () -> clock.pass(Duration.ofNanos(Math.max(0, thread.nanos() - began - clock.nanos()))));
    }

    /** Does some work on the host's thread, and waits for the result. */
    public <T> T call(Supplier<T> work) {
        return CompletableFuture.supplyAsync(work, thread).join();
    }
}
