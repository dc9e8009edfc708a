package io.waybill.eventlog.engine.write;

import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongSupplier;
import org.apache.kafka.common.TopicPartition;

/**
 * Chooses the timeout of a service's transactions. It is short, because a takeover waits for a dead node's transaction.
 * But work that takes longer is aborted and decided again for ever. So the timeout is raised when slow work is
 * repeated, and goes back once records have been quick for a while.
 */
final class TransactionBudget {
    static final Duration USUAL = Duration.ofSeconds(10);

    /** Brokers allow no longer timeout by default. */
    private static final Duration LONGEST = Duration.ofMinutes(15);

    private static final int FACTOR = 4;
    private static final Duration RESET_AFTER = Duration.ofMinutes(5);

    /** Holds the latest offset that a partition has decided, and the time spent on offsets that it has decided again. */
    private record Run(long latest, Duration repeated) {}

    private final Map<TopicPartition, Run> runs = new HashMap<>();
    private final LongSupplier nanos;
    private Duration timeout = USUAL;
    private long lastSlow;

    TransactionBudget(LongSupplier nanos) {
        this.nanos = nanos;
    }

    synchronized Duration timeout() {
        return timeout;
    }

    /** Records how long a record took to decide, and returns whether the timeout has changed. */
    synchronized boolean recordDuration(TopicPartition partition, long offset, Duration took) {
        Duration before = timeout;
        Run run = runs.get(partition);
        Duration repeated =
                run != null && offset <= run.latest() ? run.repeated().plus(took) : Duration.ZERO;
        runs.put(partition, new Run(run == null ? offset : Math.max(run.latest(), offset), repeated));
        if (took.compareTo(USUAL.dividedBy(FACTOR)) > 0) {
            lastSlow = nanos.getAsLong();
        }
        if (repeated.compareTo(timeout.dividedBy(2)) > 0) {
            timeout = Collections.min(
                    List.of(Collections.max(List.of(timeout, repeated)).multipliedBy(FACTOR), LONGEST));
            lastSlow = nanos.getAsLong();
        } else if (nanos.getAsLong() - lastSlow > RESET_AFTER.toNanos()) {
            timeout = USUAL;
        }
        if (!timeout.equals(before)) {
            runs.clear();
        }
        return !timeout.equals(before);
    }
}
