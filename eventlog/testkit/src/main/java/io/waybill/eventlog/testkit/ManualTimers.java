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
        nanos = Math.max(nanos, end);
    }

    /** A future for code that blocks: to wait for it, or for one that follows from it, lets the time pass. */
    public <T> CompletableFuture<T> passingTimeFor(CompletableFuture<T> source) {
        CompletableFuture<T> waited = new Waited<>();
        waited.completeAsync(source::join, work -> source.whenComplete((result, failure) -> work.run()));
        return waited;
    }

    /** Lets the time pass until the future is complete, and throws its failure if it has one. */
    public <T> T await(CompletableFuture<T> future) {
        return Futures.await(passingTimeFor(future));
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

    private final class Waited<T> extends CompletableFuture<T> {
        @Override
        public <U> CompletableFuture<U> newIncompleteFuture() {
            return new Waited<>();
        }

        @Override
        public T get() throws InterruptedException, ExecutionException {
            long end = nanos + Duration.ofHours(1).toNanos();
            while (!isDone()) {
                if (agenda.isEmpty() || nanos > end) {
                    throw new AssertionError("an hour has passed, and the future is not complete");
                }
                pass(Duration.ofNanos(agenda.first().at() - nanos));
            }
            return super.get();
        }
    }
}
