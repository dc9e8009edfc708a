package io.waybill.eventlog.engine.kafka;

import io.waybill.eventlog.base.Futures;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A long run of writes to Kafka, of which only a few megabytes are under way at once. */
public final class Writes {
    private static final int WINDOW_BYTES = 4 << 20;
    private static final int OVERHEAD_BYTES = 200;

    private final List<CompletableFuture<?>> underWay = new ArrayList<>();
    private long bytes;

    public void add(CompletableFuture<?> write, int size) {
        underWay.add(write);
        bytes += size + OVERHEAD_BYTES;
        if (bytes > WINDOW_BYTES) {
            await();
        }
    }

    /** Returns when all so far are durable. */
    public void await() {
        underWay.forEach(Futures::await);
        underWay.clear();
        bytes = 0;
    }
}
