package org.apache.kafka.common.utils;

import io.waybill.eventlog.LogTime;
import java.util.concurrent.TimeUnit;

/**
 * Stands in for Kafka's class of this name, by coming first on the class path. Kafka times its heartbeats, commits and
 * retries by the wall clock, and has no setting for another. A clock that is set back by a day would stop them for a
 * day, and one set ahead would end them all at once. This one is read at the start, and then runs steadily.
 */
final class SystemTime implements Time {
    private static final SystemTime STEADY = new SystemTime();

    private final long startMillis = Math.max(System.currentTimeMillis(), LogTime.EARLIEST.toEpochMilli());
    private final long startNanos = System.nanoTime();

    private SystemTime() {}

    public static SystemTime getSystemTime() {
        return STEADY;
    }

    @Override
    public long milliseconds() {
        return startMillis + TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
    }

    @Override
    public long nanoseconds() {
        return System.nanoTime();
    }

    @Override
    public void sleep(long millis) {
        Utils.sleep(millis);
    }
}
