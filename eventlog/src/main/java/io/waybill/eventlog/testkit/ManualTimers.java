package io.waybill.eventlog.testkit;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.Timers;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.NavigableSet;
import java.util.TreeSet;

/** Timers that a test drives. */
public final class ManualTimers implements Timers {
    private record Due(long at, long number, Runnable work) {}

    private final NavigableSet<Due> agenda =
            new TreeSet<>(Comparator.comparingLong(Due::at).thenComparingLong(Due::number));
    private long nanos;
    private long count;

    /** Runs all that falls due in that time. */
    public void pass(Duration time) {
        long end = nanos + time.toNanos();
        while (!agenda.isEmpty() && agenda.first().at() <= end) {
            Due next = requireNonNull(agenda.pollFirst());
            nanos = next.at();
            next.work().run();
        }
        nanos = end;
    }

    @Override
    public Runnable after(Duration delay, Runnable work) {
        Due due = new Due(nanos + delay.toNanos(), count++, work);
        agenda.add(due);
        return () -> agenda.remove(due);
    }

    @Override
    public void execute(Runnable work) {
        after(Duration.ZERO, work);
    }

    @Override
    public Instant now() {
        return Sandbox.START.plusNanos(nanos);
    }

    @Override
    public long nanos() {
        return nanos;
    }
}
