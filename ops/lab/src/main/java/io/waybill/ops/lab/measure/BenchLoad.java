package io.waybill.ops.lab.measure;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.LongPredicate;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;
import org.HdrHistogram.AtomicHistogram;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/** Keeps a number of calls in flight, and records how long each takes. */
public final class BenchLoad {
    public static final int BODY_BYTES = 256;

    /** Distinct random bodies, more than any compression window holds. */
    private static final List<byte[]> BODIES = bodies();

    /** Starts a call, and reports its end with null or its failure. */
    public interface Caller {
        void call(byte[] body, Consumer<@Nullable Throwable> done);
    }

    public record Result(long calls, double perSecond, double medianMillis, double p99Millis, double maxMillis) {}

    private BenchLoad() {}

    public static Result during(Duration length, int inFlight, Caller caller) {
        long end = System.nanoTime() + length.toNanos();
        return until(calls -> System.nanoTime() - end > 0, inFlight, caller);
    }

    /** The condition is given the number of calls started so far. */
    public static Result until(LongPredicate enough, int inFlight, Caller caller) {
        Histogram nanos = newHistogram();
        Semaphore window = new Semaphore(inFlight);
        AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();
        long start = System.nanoTime();
        for (long calls = 0; failure.get() == null && !enough.test(calls); calls++) {
            window.acquireUninterruptibly();
            long sent = System.nanoTime();
            caller.call(BODIES.get((int) (calls % BODIES.size())), failed -> {
                nanos.recordValue(System.nanoTime() - sent);
                if (failed != null) {
                    failure.set(failed);
                }
                window.release();
            });
        }
        window.acquireUninterruptibly(inFlight);
        if (failure.get() != null) {
            throw new CompletionException(failure.get());
        }
        return resultOf(nanos, start);
    }

    /** Runs closed loops: each caller makes its next call on the thread that brought the answer to its last. */
    public static Result inLoops(Duration length, List<Caller> callers) {
        Histogram nanos = newHistogram();
        long start = System.nanoTime();
        List<CompletableFuture<Void>> loops = new ArrayList<>();
        for (Caller caller : callers) {
            CompletableFuture<Void> ended = new CompletableFuture<>();
            loops.add(ended);
            loop(caller, start + length.toNanos(), nanos, ended);
        }
        Futures.all(loops).join();
        return resultOf(nanos, start);
    }

    /** Runs {@link #inLoops} with a thread for each caller, for callers that block. */
    public static Result onThreads(Duration length, List<Caller> callers) {
        ExecutorService threads = Executors.newFixedThreadPool(callers.size(), Threads.named("bench"));
        try {
            return inLoops(
                    length,
                    callers.stream()
                            .<Caller>map(caller ->
                                    (body, done) -> CompletableFuture.runAsync(() -> caller.call(body, done), threads)
                                            .exceptionally(failure -> {
                                                done.accept(failure);
                                                return null;
                                            }))
                            .toList());
        } finally {
            threads.shutdown();
        }
    }

    private static void loop(Caller caller, long end, Histogram nanos, CompletableFuture<Void> ended) {
        long sent = System.nanoTime();
        caller.call(BODIES.get(ThreadLocalRandom.current().nextInt(BODIES.size())), failure -> {
            long now = System.nanoTime();
            nanos.recordValue(now - sent);
            if (failure != null) {
                ended.completeExceptionally(failure);
            } else if (now - end > 0) {
                ended.complete(null);
            } else {
                loop(caller, end, nanos, ended);
            }
        });
    }

    private static Histogram newHistogram() {
        return new AtomicHistogram(Duration.ofMinutes(5).toNanos(), 3);
    }

    private static Result resultOf(Histogram nanos, long start) {
        return new Result(
                nanos.getTotalCount(),
                nanos.getTotalCount() * 1e9 / (double) (System.nanoTime() - start),
                millis(nanos.getValueAtPercentile(50)),
                millis(nanos.getValueAtPercentile(99)),
                millis(nanos.getMaxValue()));
    }

    public static Caller blocking(Spool spool) {
        return (body, done) -> {
            spool.put(Message.of(body));
            done.accept(null);
        };
    }

    public static Caller pipelined(AsyncSpool spool) {
        return (body, done) -> spool.put(Message.of(body)).whenComplete((seq, failure) -> done.accept(failure));
    }

    public static Caller counting(AtomicLong calls, Caller caller) {
        return (body, done) -> {
            calls.incrementAndGet();
            caller.call(body, done);
        };
    }

    /** Replays a whole spool, and checks that each number comes in its turn. */
    public static void replay(Spool spool, long messages) {
        AtomicLong seen = new AtomicLong();
        spool.replay(Replay.all(), delivery -> require("as the next number", seen.incrementAndGet(), delivery.seq()));
        require("deliveries", messages, seen.get());
    }

    public static void pause(Duration length) {
        Futures.delay(length).join();
    }

    public static double millisSince(long nanos) {
        return millis(System.nanoTime() - nanos);
    }

    /** Polls a condition for up to ten minutes. */
    public static void await(BooleanSupplier condition) {
        long deadline = System.nanoTime() + Duration.ofMinutes(10).toNanos();
        while (!condition.getAsBoolean()) {
            if (System.nanoTime() - deadline > 0) {
                throw new IllegalStateException("the work did not finish in ten minutes");
            }
            pause(Duration.ofMillis(5));
        }
    }

    public static <T> double median(List<T> rounds, ToDoubleFunction<T> figure) {
        return rounds.stream().mapToDouble(figure).sorted().toArray()[rounds.size() / 2];
    }

    public static void require(String what, long expected, long found) {
        if (expected != found) {
            throw new IllegalStateException("expected " + expected + " " + what + " and found " + found);
        }
    }

    private static double millis(long nanos) {
        return (double) nanos / 1e6;
    }

    private static List<byte[]> bodies() {
        Random random = new Random(1);
        List<byte[]> bodies =
                Stream.generate(() -> new byte[BODY_BYTES]).limit(32_768).toList();
        bodies.forEach(random::nextBytes);
        return bodies;
    }
}
