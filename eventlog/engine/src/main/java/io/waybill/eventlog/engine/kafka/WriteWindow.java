package io.waybill.eventlog.engine.kafka;

import io.waybill.eventlog.base.Futures;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Bounds a long series of writes to Kafka, by waiting for them whenever a few megabytes are in flight. */
public final class WriteWindow {
    private static final int WINDOW_BYTES = 4 << 20;
    private static final int OVERHEAD_BYTES = 200;

    private final List<CompletableFuture<?>> inFlight = new ArrayList<>();
    private long bytes;

    public void add(CompletableFuture<?> write, int size) {
        inFlight.add(write);
        bytes += size + OVERHEAD_BYTES;
        if (bytes > WINDOW_BYTES) {
            await();
        }
    }

    /** Returns when all writes so far are durable. */
    public void await() {
        inFlight.forEach(Futures::await);
        inFlight.clear();
        bytes = 0;
    }
}
