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
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.rules.SpoolProblems;
import io.waybill.spool.rules.groups.TakeRules;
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
 * Makes takes, and lets them wait. Those that wait for one group stand in a line, and only the first looks at the group: so
 * a message costs one command however many workers are idle, and waiting logs nothing.
 */
public final class Takes {
    private static final Duration QUIET = Duration.ofSeconds(10);

    /** The node that reads and the one that takes may not agree on what is due. */
    private static final Duration AFTER_A_MISS = Duration.ofMillis(50);

    private static final Reading ANY = new Reading(0, new Done());

    /** Submits calls in the taker's name. */
    public interface Submission {
        CompletableFuture<List<SpecificRecord>> submit(List<Call> calls);
    }

    private record Place(String spool, String group) {}

    private final Service service;
    private final Timers timers;
    private final Map<Place, Deque<Taker>> lines = new HashMap<>();

    public Takes(Service service, Timers timers) {
        this.service = service;
        this.timers = timers;
    }

    /** The call's command is a {@link Take}. Cancel the future if the caller has gone. */
    public CompletableFuture<Jobs> take(Submission submission, Call call, Duration wait) {
        Taker taker = new Taker(submission, call);
        taker.attempt().thenRun(() -> {
            if (wait.isZero()) {
                taker.giveUp();
            } else if (!taker.outcome.isDone()) {
                Runnable cancel = timers.after(wait, taker::giveUp);
                taker.outcome.whenComplete((jobs, failure) -> cancel.run());
                join(taker);
            }
        });
        return taker.outcome;
    }

    /** For messages that could not be handed to their taker. If this fails, their leases run out. */
    public void giveBack(String spool, String group, Jobs jobs) {
        if (!jobs.getMessages().isEmpty()) {
            List<String> receipts =
                    jobs.getMessages().stream().map(Job::getReceipt).toList();
            service.submit(Call.NODE, List.of(Call.of(spool, new GiveBack(group, receipts, null))));
        }
    }

    private void join(Taker taker) {
        boolean first;
        synchronized (this) {
            first = !lines.containsKey(taker.place);
            Deque<Taker> line = lines.computeIfAbsent(taker.place, absent -> new ArrayDeque<>());
            line.removeIf(other -> other.outcome.isDone());
            line.add(taker);
        }
        if (first) {
            look(taker.place, ANY, Duration.ZERO);
        }
    }

    /** A line that is found empty ends. */
    private synchronized @Nullable Taker firstOf(Place place) {
        Deque<Taker> line = requireNonNull(lines.get(place));
        while (!line.isEmpty() && line.element().outcome.isDone()) {
            line.remove();
        }
        if (line.isEmpty()) {
            lines.remove(place);
        }
        return line.peek();
    }

    private void look(Place place, Reading earlier, Duration wait) {
        service.readAfter(place.spool(), earlier, wait, new LookAhead(place.group()))
                .whenComplete((reading, failure) -> {
                    Taker first = firstOf(place);
                    if (first == null) {
                        return;
                    }
                    if (failure != null || reading.result() instanceof Refusal) {
                        first.outcome.completeExceptionally(
                                failure != null ? failure : new RefusedException((Refusal) reading.result()));
                        timers.execute(() -> look(place, earlier, Duration.ZERO));
                        return;
                    }
                    Long inMillis = reading.as(Prospect.class).getInMillis();
                    if (inMillis == null || inMillis > 0) {
                        look(
                                place,
                                reading,
                                inMillis == null ? QUIET : Duration.ofMillis(Math.min(inMillis, QUIET.toMillis())));
                    } else {
                        first.attempt().thenRun(() -> look(place, reading, AFTER_A_MISS));
                    }
                });
    }

    private final class Taker {
        private final Submission submission;
        private final Call call;
        private final Take command;
        private final Place place;
        private final CompletableFuture<Jobs> outcome = new CompletableFuture<>();

        /** A request id is used up by a lease, also by one that has ended before its caller came back for it. */
        private int spent;

        private boolean creates;
        private volatile boolean created;
        private boolean busy;
        private boolean over;

        Taker(Submission submission, Call call) {
            this.submission = submission;
            this.call = call;
            command = (Take) call.command();
            place = new Place(Names.checkKey(call.key()), GroupAdmission.checkName(command.getGroup()));
            creates = command.getCreate();
        }

        synchronized void giveUp() {
            over = true;
            if (!busy) {
                outcome.complete(new Jobs(List.of(), 0L, created));
            }
        }

        /** It never fails. Afterwards the taker has its outcome, or has found nothing. */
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
                    if (over) {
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
                    spent == 0 ? call.requestId() : call.requestId() + "+" + spent,
                    new Take(
                            command.getGroup(),
                            command.getCount(),
                            command.getMaxBytes(),
                            command.getWorker(),
                            creates));
            submission
                    .submit(List.of(next))
                    .thenCompose(answers -> isEnd(answers.get(0)))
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

        private CompletableFuture<Boolean> isEnd(SpecificRecord answer) {
            if (answer instanceof Refusal refusal) {
                boolean again = SpoolProblems.LOOK_AGAIN.is(refusal);
                created = created || TakeRules.hasCreated(refusal);
                return again || SpoolProblems.NOTHING_WAITS.is(refusal)
                        ? completedFuture(!again)
                        : failedFuture(new RefusedException(refusal));
            }
            return read(new ReadLease(place.group(), ((Leased) answer).getLease()))
                    .thenApply(jobs -> {
                        if (jobs.getMessages().isEmpty()) {
                            spent++;
                            return false;
                        }
                        jobs.setCreated(created);
                        if (!outcome.complete(jobs)) {
                            giveBack(place.spool(), place.group(), jobs);
                        }
                        return true;
                    });
        }

        /** The state that has just decided the take nearly always has it. Only if not is Kafka asked where its log ends. */
        private CompletableFuture<Jobs> read(ReadLease query) {
            return service.readAfter(place.spool(), ANY, Duration.ZERO, query)
                    .thenCompose(reading -> reading.result() instanceof Jobs jobs
                                    && !jobs.getMessages().isEmpty()
                            ? completedFuture(jobs)
                            : service.read(place.spool(), query, Jobs.class));
        }
    }
}
