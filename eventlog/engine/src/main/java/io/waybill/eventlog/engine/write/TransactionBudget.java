package io.waybill.eventlog.engine.write;

import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongSupplier;
import org.apache.kafka.common.TopicPartition;

/**
 * How long a service's transactions may take. That is short, because a takeover waits for a dead node's to run out. But work
 * that takes longer is aborted and decided again for ever. So the time is raised when slow work comes round again, and goes
 * back once the log has been quick for a while.
 */
final class TransactionBudget {
    static final Duration USUAL = Duration.ofSeconds(10);

    /** What brokers allow, unless they are told otherwise. */
    private static final Duration LONGEST = Duration.ofMinutes(15);

    private static final int FACTOR = 4;
    private static final Duration CALM = Duration.ofMinutes(5);

    /** The latest offset that a partition has decided, and the time spent on those that it has decided for a second time. */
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

    /** Hears of each record that has been decided. Returns whether the timeout has changed. */
    synchronized boolean note(TopicPartition partition, long offset, Duration took) {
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
        } else if (nanos.getAsLong() - lastSlow > CALM.toNanos()) {
            timeout = USUAL;
        }
        if (!timeout.equals(before)) {
            runs.clear();
        }
        return !timeout.equals(before);
    }
}
