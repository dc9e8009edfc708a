package io.waybill.ops.node;

import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Reports periodically what a slow start is waiting for. */
final class SlowStartReporter implements AutoCloseable {
    private static final long PERIOD_SECONDS = 30;

    private final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor(Threads.named("start"));
    private final long began = System.nanoTime();
    private volatile Supplier<String> stage = () -> "opening the data folder";

    SlowStartReporter(Consumer<String> notes) {
        timer.scheduleWithFixedDelay(
                () -> notes.accept("still starting after %d s: %s"
                        .formatted(Duration.ofNanos(System.nanoTime() - began).toSeconds(), stage.get())),
                PERIOD_SECONDS,
                PERIOD_SECONDS,
                TimeUnit.SECONDS);
    }

    void enter(Supplier<String> next) {
        stage = next;
    }

    @Override
    public void close() {
        timer.shutdownNow();
    }
}
