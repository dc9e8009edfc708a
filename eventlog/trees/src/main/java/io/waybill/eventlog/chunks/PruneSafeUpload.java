package io.waybill.eventlog.chunks;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * Runs an upload of chunks that a command will name. A prune may spare a chunk for as little as a minute after it was
 * stored or asked about, so a slow pass is run a second time, which asks about the first chunks again.
 */
public final class PruneSafeUpload {
    private static final Duration SLOW = Duration.ofSeconds(10);

    private PruneSafeUpload() {}

    /** The pass must ask for every chunk, and be quick for those that the site has. */
    public static void run(LongSupplier nanos, Runnable pass) {
        long start = nanos.getAsLong();
        pass.run();
        if (nanos.getAsLong() - start > SLOW.toNanos()) {
            pass.run();
        }
    }
}
