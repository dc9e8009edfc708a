package io.waybill.ops.lab.faults;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/** Runs the workloads' routines repeatedly, each on a thread of its own. */
final class RoutineRunner implements AutoCloseable {
    private static final Duration GIVE_UP = Duration.ofMinutes(5);

    private record Running(Workload.Routine routine, SiteCaller caller, CompletableFuture<Void> ended) {}

    private final ExecutorService threads = Executors.newCachedThreadPool(Threads.named("caller"));
    private final List<Running> all = new ArrayList<>();
    private volatile boolean going = true;

    /** Completes when the suite next wants an answer from every routine, which ends their pauses. */
    private volatile CompletableFuture<Void> wanted = new CompletableFuture<>();

    void add(Workload.Routine routine, SiteCaller caller) {
        all.add(new Running(
                routine,
                caller,
                runAsync(
                        () -> {
                            while (going) {
                                CompletableFuture<Void> next = wanted;
                                routine.round().accept(caller);
                                Futures.await(CompletableFuture.anyOf(next, Futures.delay(routine.pause())));
                            }
                        },
                        threads)));
    }

    /** Waits until each routine has had an answer to a try that began after a moment, and says how long each took. */
    Map<Workload.Routine, Duration> awaitService(long since) {
        CompletableFuture<Void> now = wanted;
        wanted = new CompletableFuture<>();
        now.complete(null);
        Map<Workload.Routine, Duration> served = new HashMap<>();
        while (true) {
            List<String> waiting = new ArrayList<>();
            for (Running running : all) {
                if (running.ended().isDone()) {
                    Futures.await(running.ended());
                }
                if (served.computeIfAbsent(
                                running.routine(),
                                absent -> running.caller().servedAfter(since).orElse(null))
                        == null) {
                    waiting.add(running.routine().name());
                }
            }
            if (waiting.isEmpty()) {
                return served;
            }
            if (System.nanoTime() - since > GIVE_UP.toNanos()) {
                throw new NoRecoveryException("%s got no answer for %d s".formatted(waiting, GIVE_UP.toSeconds()));
            }
            Futures.await(Futures.delay(Duration.ofMillis(20)));
        }
    }

    /** Lets each routine end its round, so that every call has its answer. */
    void finish() {
        going = false;
        all.forEach(running -> Futures.await(running.ended().orTimeout(GIVE_UP.toSeconds(), TimeUnit.SECONDS)));
    }

    @Override
    public void close() {
        going = false;
        threads.shutdownNow();
    }
}
