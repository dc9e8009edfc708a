package io.waybill.eventlog.testkit;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;

/** Implements timers on a virtual clock, which moves only when a test lets time pass. */
public final class ManualTimers implements Timers {
    private record ScheduledTask(long at, long number, Runnable work) {}

    private final NavigableSet<ScheduledTask> scheduled =
            new TreeSet<>(Comparator.comparingLong(ScheduledTask::at).thenComparingLong(ScheduledTask::number));
    private long nanos;
    private long count;

    /** Advances the clock, and runs all work that falls due in that time. */
    public void pass(Duration time) {
        long end = nanos + time.toNanos();
        while (!scheduled.isEmpty() && scheduled.first().at() <= end) {
            ScheduledTask next = requireNonNull(scheduled.pollFirst());
            nanos = next.at();
            next.work().run();
        }
        nanos = Math.max(nanos, end);
    }

    /** Wraps a future for code that blocks. Waiting for the result, or for a future derived from it, advances the clock. */
    public <T> CompletableFuture<T> passingTimeFor(CompletableFuture<T> source) {
        CompletableFuture<T> waited = new TimePassingFuture<>();
        waited.completeAsync(source::join, work -> source.whenComplete((result, failure) -> work.run()));
        return waited;
    }

    /** Lets the time pass until the future is complete, and throws its failure if it has one. */
    public <T> T await(CompletableFuture<T> future) {
        return Futures.await(passingTimeFor(future));
    }

    @Override
    public Runnable after(Duration delay, Runnable work) {
        ScheduledTask task = new ScheduledTask(nanos + delay.toNanos(), count++, work);
        scheduled.add(task);
        return () -> scheduled.remove(task);
    }

    @Override
    public void execute(Runnable work) {
        after(Duration.ZERO, work);
    }

    @Override
    public Instant now() {
        return PartitionSandbox.START.plusNanos(nanos);
    }

    @Override
    public long nanos() {
        return nanos;
    }

    private final class TimePassingFuture<T> extends CompletableFuture<T> {
        @Override
        public <U> CompletableFuture<U> newIncompleteFuture() {
            return new TimePassingFuture<>();
        }

        @Override
        public T get() throws InterruptedException, ExecutionException {
            long end = nanos + Duration.ofHours(1).toNanos();
            while (!isDone()) {
                if (scheduled.isEmpty() || nanos > end) {
                    throw new AssertionError("an hour has passed, and the future is not complete");
                }
                pass(Duration.ofNanos(scheduled.first().at() - nanos));
            }
            return super.get();
        }
    }
}
