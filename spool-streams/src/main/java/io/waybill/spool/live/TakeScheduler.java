package io.waybill.spool.live;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.Job;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.LookAhead;
import io.waybill.avro.spool.Prospect;
import io.waybill.avro.spool.ReadLease;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.rules.groups.TakeRules;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Submits workers' takes, and lets them wait for a message. The takes that wait for one group form a queue, and only
 * the first polls the group. So a message costs one command however many workers are idle, and waiting logs nothing.
 */
public final class TakeScheduler {
    private static final Duration POLL_TIMEOUT = Duration.ofSeconds(10);

    /** The poll after a take may wait this long, since the reading and the deciding node may disagree on what is due. */
    private static final Duration RETRY_DELAY = Duration.ofMillis(50);

    private static final QueryResult ANY_POSITION = new QueryResult(0, new Done());

    /** Submits calls in the taker's name. */
    public interface Submission {
        CompletableFuture<List<SpecificRecord>> submit(List<Call> calls);
    }

    private record GroupKey(String spool, String group) {}

    private final Service service;
    private final Timers timers;
    private final Map<GroupKey, Deque<Taker>> queues = new HashMap<>();

    public TakeScheduler(Service service, Timers timers) {
        this.service = service;
        this.timers = timers;
    }

    /** Submits the call's {@link Take}, and waits for a message. Cancel the future if the caller has gone. */
    public CompletableFuture<Jobs> take(Submission submission, Call call, Duration wait) {
        Taker taker = new Taker(submission, call);
        taker.attempt().thenRun(() -> {
            if (wait.isZero()) {
                taker.giveUp();
            } else if (!taker.outcome.isDone()) {
                Runnable cancel = timers.after(wait, taker::giveUp);
                taker.outcome.whenComplete((jobs, failure) -> cancel.run());
                enqueue(taker);
            }
        });
        return taker.outcome;
    }

    /** Returns messages that could not be handed to their worker. If this fails, their leases run out. */
    public void giveBack(String spool, String group, Jobs jobs) {
        if (!jobs.getMessages().isEmpty()) {
            List<String> receipts =
                    jobs.getMessages().stream().map(Job::getReceipt).toList();
            service.submit(Call.NODE, List.of(Call.of(spool, new GiveBack(group, receipts, null))));
        }
    }

    private void enqueue(Taker taker) {
        boolean first;
        synchronized (this) {
            first = !queues.containsKey(taker.groupKey);
            Deque<Taker> queue = queues.computeIfAbsent(taker.groupKey, absent -> new ArrayDeque<>());
            queue.removeIf(other -> other.outcome.isDone());
            queue.add(taker);
        }
        if (first) {
            poll(taker.groupKey, ANY_POSITION, Duration.ZERO);
        }
    }

    /** Returns the first take that still waits for the group. If there is none, the group's queue is removed. */
    private synchronized @Nullable Taker firstOf(GroupKey groupKey) {
        Deque<Taker> queue = requireNonNull(queues.get(groupKey));
        while (!queue.isEmpty() && queue.element().outcome.isDone()) {
            queue.remove();
        }
        if (queue.isEmpty()) {
            queues.remove(groupKey);
        }
        return queue.peek();
    }

    private void poll(GroupKey groupKey, QueryResult earlier, Duration wait) {
        service.readAfter(groupKey.spool(), earlier, wait, new LookAhead(groupKey.group()))
                .whenComplete((reading, failure) -> {
                    Taker first = firstOf(groupKey);
                    if (first == null) {
                        return;
                    }
                    if (failure != null || reading.result() instanceof Refusal) {
                        first.outcome.completeExceptionally(
                                failure != null ? failure : new RefusedException((Refusal) reading.result()));
                        timers.execute(() -> poll(groupKey, earlier, Duration.ZERO));
                        return;
                    }
                    Long inMillis = reading.as(Prospect.class).getInMillis();
                    if (inMillis == null || inMillis > 0) {
                        poll(
                                groupKey,
                                reading,
                                inMillis == null
                                        ? POLL_TIMEOUT
                                        : Duration.ofMillis(Math.min(inMillis, POLL_TIMEOUT.toMillis())));
                    } else {
                        first.attempt().thenRun(() -> poll(groupKey, reading, RETRY_DELAY));
                    }
                });
    }

    private final class Taker {
        private final Submission submission;
        private final Call call;
        private final Take command;
        private final GroupKey groupKey;
        private final CompletableFuture<Jobs> outcome = new CompletableFuture<>();

        /** Each lease uses up a request id, even a lease that has ended before its messages could be read. */
        private int usedRequestIds;

        private boolean creates;
        private volatile boolean created;
        private boolean busy;
        private boolean timedOut;

        Taker(Submission submission, Call call) {
            this.submission = submission;
            this.call = call;
            command = (Take) call.command();
            groupKey = new GroupKey(Names.checkKey(call.key()), GroupAdmission.checkName(command.getGroup()));
            creates = command.getCreate();
        }

        synchronized void giveUp() {
            timedOut = true;
            if (!busy) {
                outcome.complete(new Jobs(List.of(), 0L, created));
            }
        }

        /** Tries the take. The future never fails, and completes once the take has its outcome or has found nothing. */
        CompletableFuture<Void> attempt() {
            synchronized (this) {
                busy = true;
            }
            CompletableFuture<Void> ended = new CompletableFuture<>();
            submit(ended);
            return ended.handle((nothing, failure) -> {
                if (failure != null) {
                    outcome.completeExceptionally(failure);
                }
                synchronized (this) {
                    busy = false;
                    if (timedOut) {
                        giveUp();
                    }
                }
                return null;
            });
        }

        private void submit(CompletableFuture<Void> ended) {
            if (outcome.isDone()) {
                ended.complete(null);
                return;
            }
            Call next = new Call(
                    call.key(),
                    usedRequestIds == 0 ? call.requestId() : call.requestId() + "+" + usedRequestIds,
                    new Take(
                            command.getGroup(),
                            command.getCount(),
                            command.getMaxBytes(),
                            command.getWorker(),
                            creates));
            submission
                    .submit(List.of(next))
                    .thenCompose(answers -> handleAnswer(answers.get(0)))
                    .whenComplete((end, failure) -> {
                        if (failure != null) {
                            ended.completeExceptionally(failure);
                        } else if (end) {
                            creates = false;
                            ended.complete(null);
                        } else {
                            timers.execute(() -> submit(ended));
                        }
                    });
        }

        /** Completes with false if the take has to be submitted again at once. */
        private CompletableFuture<Boolean> handleAnswer(SpecificRecord answer) {
            if (answer instanceof Refusal refusal) {
                boolean again = SpoolProblems.LOOK_AGAIN.is(refusal);
                created = created || TakeRules.hasCreated(refusal);
                return again || SpoolProblems.NOTHING_WAITS.is(refusal)
                        ? completedFuture(!again)
                        : failedFuture(new RefusedException(refusal));
            }
            return read(new ReadLease(groupKey.group(), ((Leased) answer).getLease()))
                    .thenApply(jobs -> {
                        if (jobs.getMessages().isEmpty()) {
                            usedRequestIds++;
                            return false;
                        }
                        jobs.setCreated(created);
                        if (!outcome.complete(jobs)) {
                            giveBack(groupKey.spool(), groupKey.group(), jobs);
                        }
                        return true;
                    });
        }

        /** Reads a new lease from local state, which nearly always has it. Only if not is Kafka asked where its log ends. */
        private CompletableFuture<Jobs> read(ReadLease query) {
            return service.readAfter(groupKey.spool(), ANY_POSITION, Duration.ZERO, query)
                    .thenCompose(reading -> reading.result() instanceof Jobs jobs
                                    && !jobs.getMessages().isEmpty()
                            ? completedFuture(jobs)
                            : service.read(groupKey.spool(), query, Jobs.class));
        }
    }
}
