package io.waybill.eventlog.chunks;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * Gets chunks into the site for a command that will name them. A prune may spare a chunk for as little as a minute after
 * it was stored or asked about, so after a slow pass the first chunks are asked about again.
 */
public final class Gathering {
    private static final Duration SLOW = Duration.ofSeconds(10);

    private Gathering() {}

    /** The pass must ask for every chunk, and be quick for those that the site has. */
    public static void run(LongSupplier nanos, Runnable pass) {
        long start = nanos.getAsLong();
        pass.run();
        if (nanos.getAsLong() - start > SLOW.toNanos()) {
            pass.run();
        }
    }
}
