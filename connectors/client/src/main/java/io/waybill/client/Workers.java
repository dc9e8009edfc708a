package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.client.internal.CommandPipeline;
import io.waybill.client.internal.GroupCalls;
import io.waybill.client.internal.LeasedMessages;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.base.Threads;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Runs threads that handle a group's messages. The workers prefetch, extend their leases for as long as the work takes,
 * and outlast any outage of the node. They end if the group is removed, or their token revoked.
 */
public final class Workers implements AutoCloseable {
    private static final Duration PAUSE = Duration.ofSeconds(1);

    private final GroupCalls calls;
    private final CommandPipeline pipeline;
    private final String name;
    private final Work work;
    private final JobHandler handler;
    private final LeasedMessages leases;
    private final String stem = UUID.randomUUID() + ".";
    private final Thread fetcher = Threads.named("worker-fetch").newThread(() -> guarded(this::fetch));
    private final Thread extender = Threads.named("worker-extend").newThread(() -> guarded(this::extendLeases));
    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private final AtomicReference<@Nullable RuntimeException> failure = new AtomicReference<>();
    private volatile boolean stopping;
    private long takes;

    private record Settlement(LeasedMessages.Outcome outcome, List<String> receipts) {
        Fields fields() {
            return Fields.of("receipts", receipts, "error", outcome.error()).withoutNulls();
        }
    }

    private interface Loop {
        void run() throws InterruptedException;
    }

    private Workers(GroupCalls shared, String client, Work work, JobHandler handler) {
        // The workers have their own pipeline, because a lease's extension must not wait behind the client's puts.
        pipeline = new CommandPipeline(shared.transport, "spool");
        calls = shared.through(pipeline);
        name = client + "/" + stem.substring(0, 8);
        this.work = work;
        this.handler = handler;
        leases = new LeasedMessages(work.threads, work.fetchesAhead);
    }

    /** The first take is made here, so that a refusal reaches the caller. */
    static Workers start(GroupCalls calls, String client, Work work, JobHandler handler) {
        Workers workers = new Workers(calls, client, work, handler);
        workers.leases.add(workers.take(Math.min(work.threads, GroupCalls.MAX_COUNT), Duration.ZERO));
        ThreadFactory threads = Threads.named("worker");
        for (int started = 0; started < work.threads; started++) {
            threads.newThread(workers::run).start();
        }
        workers.fetcher.start();
        workers.extender.start();
        Threads.named("worker-settle").newThread(workers::settleToTheEnd).start();
        return workers;
    }

    /** Returns when the workers have ended, and throws the failure that ended them, if any. */
    public void join() {
        CommandPipeline.await(ended);
    }

    /** Lets the running jobs finish and settles them, gives back the prefetched messages, and then calls {@link #join}. */
    @Override
    public void close() {
        stop();
        join();
    }

    private void stop() {
        stopping = true;
        leases.drain();
        fetcher.interrupt();
    }

    private void guarded(Loop loop) {
        try {
            loop.run();
        } catch (InterruptedException | CancellationException stopped) {
            // Only stop() interrupts.
        } catch (RuntimeException e) {
            fail(e);
        }
    }

    private void fail(RuntimeException cause) {
        failure.compareAndSet(null, cause);
        stop();
    }

    private void fetch() throws InterruptedException {
        for (int count = leases.awaitRoom(); count > 0; count = leases.awaitRoom()) {
            try {
                boolean idle = leases.isEmpty();
                Fields answer = take(
                        count,
                        !work.endsWhenIdle ? GroupCalls.LONGEST_POLL : idle ? PAUSE.dividedBy(2) : PAUSE.dividedBy(10));
                leases.add(answer);
                if (work.endsWhenIdle && leases.isEmpty() && isIdle(calls.show())) {
                    stop();
                }
            } catch (WaybillException e) {
                pauseOrThrow(e);
            }
        }
    }

    private static boolean isIdle(Fields group) {
        return group.number("waiting") + group.number("inFlight") == 0 && !group.flag("counting");
    }

    /** Leases messages. A take that gets no answer leaves its request id to the next take. */
    private Fields take(int count, Duration wait) {
        int bytes = Math.min(calls.transport.unit(), GroupCalls.MAX_BYTES);
        Fields answer = calls.take(
                stem + takes, Fields.of("count", count, "maxBytes", bytes, "worker", name, "create", takes == 0), wait);
        takes++;
        return answer;
    }

    private void run() {
        for (LeasedMessages.Leased next = leases.begin(); next != null; next = leases.begin()) {
            leases.end(next, outcomeOf(next));
        }
    }

    private LeasedMessages.Outcome outcomeOf(LeasedMessages.Leased leased) {
        Job job = null;
        try {
            job = calls.fetch(leased.job, () -> leased.until);
            handler.handle(job);
            return LeasedMessages.Outcome.DONE;
        } catch (JobHandler.Unfinished brokenOff) {
            return LeasedMessages.Outcome.NOT_BEGUN;
        } catch (JobHandler.Hopeless hopeless) {
            return new LeasedMessages.Outcome("Bury", errorOf(hopeless));
        } catch (Exception | Error failed) {
            return job == null && failed instanceof WaybillException outage && outage.isUnanswered()
                    ? LeasedMessages.Outcome.NOT_BEGUN
                    : new LeasedMessages.Outcome("Retry", errorOf(failed));
        }
    }

    /** Returns the end of the failure's text. Half of a surrogate pair is replaced, since it would fail the whole request. */
    private static String errorOf(Throwable failure) {
        String text = requireNonNullElse(failure.getMessage(), failure.toString());
        return new String(text.substring(Math.max(text.length() - 2000, 0)).getBytes(UTF_8), UTF_8);
    }

    private void extendLeases() throws InterruptedException {
        while (!ended.isDone()) {
            for (List<LeasedMessages.Leased> some : Lists.slices(leases.tick(), GroupCalls.MAX_COUNT)) {
                extend(some);
            }
        }
    }

    private void extend(List<LeasedMessages.Leased> some) throws InterruptedException {
        try {
            List<String> receipts = some.stream().map(leased -> leased.receipt).toList();
            leases.extended(
                    some,
                    System.nanoTime(),
                    calls.call("Extend", Fields.of("receipts", receipts)).number("ackWaitMillis"));
        } catch (WaybillException refused) {
            if (refused.isUnanswered()) {
                Thread.sleep(PAUSE.toMillis() / 4);
            } else if (isStale(refused) && some.size() > 1) {
                extend(some.subList(0, some.size() / 2));
                extend(some.subList(some.size() / 2, some.size()));
            } else {
                some.forEach(leases::lose);
                if (!isStale(refused)) {
                    fail(refused);
                }
            }
        }
    }

    private void settleToTheEnd() {
        for (Map<LeasedMessages.Outcome, List<String>> due = leases.awaitOutcomes();
                !due.isEmpty();
                due = leases.awaitOutcomes()) {
            long began = System.nanoTime();
            Map<LeasedMessages.Outcome, List<String>> all = due;
            guarded(() -> settle(all));
            leases.settled(due.values().stream().mapToInt(List::size).sum(), System.nanoTime() - began);
        }
        guarded(() -> {
            fetcher.join();
            if (failure.get() == null) {
                // An interrupted take may have leased messages.
                calls.call("GiveBack", Fields.of("worker", name));
            }
        });
        extender.interrupt();
        guarded(extender::join);
        pipeline.close();
        RuntimeException cause = failure.get();
        if (cause == null) {
            ended.complete(null);
        } else {
            ended.completeExceptionally(cause);
        }
    }

    /** One stale receipt fails its whole call, so that call's receipts are then sent singly, and the stale ones dropped. */
    private void settle(Map<LeasedMessages.Outcome, List<String>> due) throws InterruptedException {
        List<Settlement> open = new ArrayList<>();
        due.forEach((outcome, receipts) -> Lists.slices(
                        receipts, outcome.error() == null ? GroupCalls.MAX_COUNT : GroupCalls.MAX_FAILURES)
                .forEach(some -> open.add(new Settlement(outcome, some))));
        while (!open.isEmpty()) {
            List<Settlement> sent = List.copyOf(open);
            List<CompletableFuture<Fields>> answers = sent.stream()
                    .map(call -> calls.submit(call.outcome().command(), call.fields(), sent.size() > 1))
                    .toList();
            open.clear();
            WaybillException trouble = null;
            for (int place = 0; place < sent.size(); place++) {
                Settlement call = sent.get(place);
                try {
                    CommandPipeline.await(answers.get(place));
                } catch (WaybillException refused) {
                    if (!isStale(refused)) {
                        trouble = refused;
                        open.add(call);
                    } else if (call.receipts().size() > 1) {
                        call.receipts().forEach(one -> open.add(new Settlement(call.outcome(), List.of(one))));
                    }
                }
            }
            if (trouble != null) {
                pauseOrThrow(trouble);
            }
        }
    }

    /** Pauses if the call is to be retried, and otherwise throws the failure. */
    private void pauseOrThrow(WaybillException failure) throws InterruptedException {
        if (!failure.isUnanswered() || stopping || work.endsWhenIdle) {
            throw failure;
        }
        Thread.sleep(PAUSE.toMillis());
    }

    private static boolean isStale(WaybillException refusal) {
        return refusal.error().equals("StaleReceipt");
    }
}
