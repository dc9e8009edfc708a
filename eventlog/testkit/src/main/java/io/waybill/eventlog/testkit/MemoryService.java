package io.waybill.eventlog.testkit;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.engine.Planned;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.CallAdmitter;
import io.waybill.eventlog.host.RepeatedQuery;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;

/** Runs a service on a {@link MemoryHost}, as one partition with its workers and a log that a test can make fail. */
public final class MemoryService implements Service {
    private static final Backoff BACKOFF = Backoff.ofMillis(250, 4000);

    private record Waiter(String key, Runnable wake) {}

    private final Timers timers;
    private final ManualTimers clock;
    private final PartitionSandbox log;
    private final Rulebook rules;
    private final CallAdmitter intake;
    private final List<Worker<?>> workers;
    private final Set<Planned> inFlight = new HashSet<>();
    private final List<Waiter> waiters = new ArrayList<>();
    private final Map<String, Long> changedAt = new HashMap<>();
    private final Set<String> disowned = new HashSet<>();
    private Runnable cancelAlarm = () -> {};
    private Duration latency = Duration.ZERO;
    private boolean reachable = true;
    private int answersToLose;

    MemoryService(
            Timers timers,
            ManualTimers clock,
            PartitionSandbox log,
            Rulebook rules,
            Admission admission,
            List<Worker<?>> workers) {
        this.timers = timers;
        this.clock = clock;
        this.log = log;
        this.rules = rules;
        this.workers = workers;
        intake = new CallAdmitter(rules, admission);
        timers.execute(this::startWhatIsDue);
    }

    public PartitionSandbox log() {
        log.moveClock(Duration.between(log.now(), timers.now()));
        return log;
    }

    /** Delays each answer by this long after its decision. By default answers come at once. */
    public void setLatency(Duration latency) {
        this.latency = latency;
    }

    /** While the log is out of reach, every call and read is refused as unavailable. */
    public void setReachable(boolean reachable) {
        this.reachable = reachable;
    }

    /** The next record is decided, and its callers are told that the outcome is unknown. */
    public void loseNextAnswer() {
        answersToLose++;
    }

    /** Makes the service report from now on that another node owns that key. */
    public void disown(String key) {
        disowned.add(key);
    }

    /** Submits one caller's command, and lets the time pass until it is answered. */
    public SpecificRecord call(String key, SpecificRecord command) {
        return clock.await(submit("tester", List.of(Call.of(key, command)))).get(0);
    }

    @Override
    public Rulebook rules() {
        return rules;
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> submit(String principal, List<Call> calls) {
        return intake.submit(this, principal, calls);
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> submit(Bearer bearer, List<Call> calls) {
        return intake.submit(this, bearer, calls);
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> report(String principal, List<Call> calls) {
        Iterator<SpecificRecord> decided = decide(
                        principal,
                        calls.stream()
                                .filter(call -> !(call.command() instanceof Refusal))
                                .toList())
                .iterator();
        List<SpecificRecord> answers = calls.stream()
                .map(call -> call.command() instanceof Refusal ? call.command() : decided.next())
                .toList();
        return latency.isZero()
                ? completedFuture(answers)
                : CompletableFuture.supplyAsync(() -> answers, work -> timers.after(latency, work));
    }

    @Override
    public CompletableFuture<QueryResult> read(String key, SpecificRecord query) {
        return reachable
                ? completedFuture(new QueryResult(log.position(), log().read(key, query)))
                : failedFuture(new RefusedException(outage()));
    }

    @Override
    public CompletableFuture<QueryResult> readAfter(
            String key, QueryResult earlier, Duration wait, SpecificRecord query) {
        CompletableFuture<Void> woken = new CompletableFuture<>();
        Waiter waiter = new Waiter(key, () -> woken.complete(null));
        waiters.add(waiter);
        Runnable cancel = timers.after(
                changedAt.getOrDefault(key, 0L) > earlier.position() ? Duration.ZERO : wait, waiter.wake());
        return woken.thenCompose(due -> {
            cancel.run();
            waiters.remove(waiter);
            return read(key, query);
        });
    }

    @Override
    public CompletableFuture<List<QueryResult>> readAll(SpecificRecord query) {
        return read("", query).thenApply(List::of);
    }

    @Override
    public <R extends SpecificRecord> CompletableFuture<R> readUntil(
            String key, SpecificRecord query, Class<R> type, Predicate<R> settled, Duration wait) {
        return clock.passingTimeFor(new RepeatedQuery<>(this, timers, key, query, type, settled).start(wait));
    }

    @Override
    public boolean owns(String key) {
        return !disowned.contains(key);
    }

    @Override
    public Optional<String> otherOwner(String key) {
        return Optional.empty();
    }

    @Override
    public List<String> otherNodes() {
        return List.of();
    }

    @Override
    public Audit audit() {
        return new MemoryAudit(log);
    }

    private List<SpecificRecord> decide(String principal, List<Call> calls) {
        if (!reachable || calls.isEmpty()) {
            return Collections.nCopies(calls.size(), outage());
        }
        List<SpecificRecord> answers = log().submit(principal, calls);
        for (Call call : calls) {
            changedAt.put(call.key(), log.position());
            waiters.stream()
                    .filter(waiter -> waiter.key().equals(call.key()))
                    .forEach(waiter -> timers.execute(waiter.wake()));
        }
        timers.execute(this::startWhatIsDue);
        if (answersToLose == 0) {
            return answers;
        }
        answersToLose--;
        return Collections.nCopies(calls.size(), Problem.OUTCOME_UNKNOWN.refusal("the answer was lost"));
    }

    private void startWhatIsDue() {
        cancelAlarm.run();
        List<Planned> agenda = log().agenda();
        agenda.stream()
                .filter(planned -> !log.isDue(planned))
                .findFirst()
                .ifPresent(next -> cancelAlarm =
                        timers.after(Duration.between(timers.now(), next.getDue()), this::startWhatIsDue));
        agenda.stream().filter(log::isDue).filter(inFlight::add).toList().forEach(planned -> attempt(planned, 0));
    }

    /** As on the engine, a task is repeated until an event drops it. */
    private void attempt(Planned planned, int retries) {
        if (!log.agenda().contains(planned)) {
            inFlight.remove(planned);
            return;
        }
        Futures.attempt(() -> Worker.perform(workers, planned.getKey(), log.taskOf(planned)))
                .thenCompose(command -> report(Call.NODE, Call.of(planned.getKey(), command)))
                .whenComplete(
                        (answer, failure) -> timers.after(BACKOFF.pause(retries), () -> attempt(planned, retries + 1)));
    }

    private static Refusal outage() {
        return Problem.UNAVAILABLE.refusal("the log is out of reach");
    }
}
