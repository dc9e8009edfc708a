package io.waybill.mqtt.log;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Service;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Logs the commands of all connections, many in one record. One principal's commands are decided in order: one batch is
 * in flight at a time, and is retried with the same request ids until the log has answered.
 */
public final class MqttCommandBatcher {
    private static final Logger LOG = LoggerFactory.getLogger(MqttCommandBatcher.class);
    private static final Backoff BACKOFF = Backoff.ofMillis(100, 2000);
    private static final int BATCH_CALLS = 2048;

    private record Entry(
            String requestId,
            CompletableFuture<? extends SpecificRecord> command,
            CompletableFuture<SpecificRecord> answer) {}

    private final Service service;
    private final String spool;
    private final Timers timers;
    private final String requestIdPrefix = UUID.randomUUID() + ".";
    private final Map<String, Deque<Entry>> queues = new HashMap<>();
    private final Set<String> stalled = new HashSet<>();
    private long nextRequest;

    public MqttCommandBatcher(Service service, String spool, Timers timers) {
        this.service = service;
        this.spool = spool;
        this.timers = timers;
    }

    /** Logs a command. The future completes on the server's thread, and fails if the command is refused. */
    public CompletableFuture<SpecificRecord> log(String principal, SpecificRecord command) {
        return log(principal, CompletableFuture.completedFuture(command));
    }

    /** Logs a command that is still being prepared. The command keeps the place in the order that this call gives it. */
    public CompletableFuture<SpecificRecord> log(
            String principal, CompletableFuture<? extends SpecificRecord> command) {
        Entry entry = new Entry(requestIdPrefix + nextRequest++, command, new CompletableFuture<>());
        if (!queues.containsKey(principal)) {
            queues.put(principal, new ArrayDeque<>());
            timers.execute(() -> sendBatch(principal, BATCH_CALLS, 0));
        }
        queueOf(principal).add(entry);
        return entry.answer();
    }

    /** Whether the log has failed to answer, and has not answered since. */
    public boolean isStalled() {
        return !stalled.isEmpty();
    }

    private void sendBatch(String principal, int count, int failures) {
        List<Entry> batch = queueOf(principal).stream().limit(count).toList();
        if (batch.isEmpty()) {
            queues.remove(principal);
            return;
        }
        Futures.all(batch.stream().map(this::callOf).toList())
                .thenCompose(calls -> service.report(principal, calls))
                .exceptionally(failure -> Collections.nCopies(batch.size(), RefusedException.refusalOf(failure)))
                .thenAcceptAsync(answers -> onAnswers(principal, answers, failures), timers);
    }

    private CompletableFuture<Call> callOf(Entry entry) {
        return entry.command()
                .handle((command, failure) -> new Call(
                        spool, entry.requestId(), failure == null ? command : RefusedException.refusalOf(failure)));
    }

    private void onAnswers(String principal, List<SpecificRecord> answers, int failures) {
        Deque<Entry> queue = queueOf(principal);
        for (int place = 0; place < answers.size(); place++) {
            SpecificRecord answer = answers.get(place);
            if (!(answer instanceof Refusal refusal)) {
                queue.remove().answer().complete(answer);
            } else if (refusal.getKind() != RefusalKind.UNAVAILABLE
                    || queue.element().command().isCompletedExceptionally()) {
                queue.remove().answer().completeExceptionally(new RefusedException(refusal));
            } else if (Problem.DISK_FULL.is(refusal)
                    && refuseWhatNeedsRoom(principal, answers.size() - place, refusal)) {
                return;
            } else {
                if (stalled.add(principal)) {
                    LOG.warn("MQTT waits for the log: {}", refusal.getMessage());
                }
                timers.after(BACKOFF.pause(failures), () -> sendBatch(principal, BATCH_CALLS, failures + 1));
                return;
            }
        }
        stalled.remove(principal);
        timers.execute(() -> sendBatch(principal, BATCH_CALLS, 0));
    }

    /**
     * A full disk refuses a whole batch for one message in it. This method fails the messages among a queue's first
     * entries, and resends the rest without any newer ones. Returns false if there was no message to fail.
     */
    private boolean refuseWhatNeedsRoom(String principal, int count, Refusal full) {
        Deque<Entry> queue = queueOf(principal);
        List<Entry> batch = Stream.generate(queue::remove).limit(count).toList();
        Map<Boolean, List<Entry>> taken = batch.stream()
                .collect(Collectors.partitioningBy(entry -> entry.command().isCompletedExceptionally()
                        || service.rules().roomFor(entry.command().join()) == Rulebook.Room.END_OF_RESERVE));
        List<Entry> kept = Objects.requireNonNull(taken.get(true));
        for (int place = kept.size() - 1; place >= 0; place--) {
            queue.addFirst(kept.get(place));
        }
        if (kept.size() == count) {
            return false;
        }
        stalled.remove(principal);
        timers.execute(() -> sendBatch(principal, kept.isEmpty() ? BATCH_CALLS : kept.size(), 0));
        Objects.requireNonNull(taken.get(false))
                .forEach(entry -> entry.answer().completeExceptionally(new RefusedException(full)));
        return true;
    }

    private Deque<Entry> queueOf(String principal) {
        return Objects.requireNonNull(queues.get(principal));
    }
}
