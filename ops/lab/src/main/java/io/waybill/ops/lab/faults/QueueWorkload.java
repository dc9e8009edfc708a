package io.waybill.ops.lab.faults;

import io.waybill.client.Fields;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import io.waybill.ops.lab.faults.history.QueueHistory;
import io.waybill.ops.process.ChildProcess;
import io.waybill.ops.process.Launcher;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A workload on a spool with order keys, two groups and a route. One group's worker is a process that is killed every
 * few seconds. The other's two workers acknowledge, retry, bury or simply drop what they take.
 */
final class QueueWorkload implements Workload {
    private static final String SPOOL = "queue";
    private static final String COPY = "queue-copy";
    private static final String KILLED = "killed";
    private static final String FICKLE = "fickle";
    private static final Duration WORKERS_LIFE = Duration.ofSeconds(8);
    private static final Duration DRAINING = Duration.ofMinutes(5);

    private final ChildProcess worker;

    /** The messages whose acknowledgement the group "fickle" has had an answer to. */
    private final Set<Long> acknowledged = ConcurrentHashMap.newKeySet();

    private final ScheduledExecutorService killer = Executors.newSingleThreadScheduledExecutor(Threads.named("killer"));
    private List<String> violations = List.of();

    QueueWorkload(FaultRig rig) {
        String servers = IntStream.range(0, FaultRig.SIZE)
                .mapToObj(node -> rig.urlOf(node).toString())
                .collect(Collectors.joining(","));
        worker = new ChildProcess(() -> Launcher.command(
                List.of("spool", "work", SPOOL, KILLED, "--workers", "3", "--exec", "sleep 0.5", "--server", servers)));
    }

    /** Whether a line of the spools' audit log is about this workload. */
    static boolean owns(Fields line) {
        return SPOOL.equals(line.get("key")) || COPY.equals(line.get("key"));
    }

    @Override
    public List<Routine> prepare(SiteCaller caller) {
        for (String group : List.of(KILLED, FICKLE)) {
            caller.submit(
                            "spool",
                            SPOOL,
                            "SetGroup",
                            Fields.of("group", group, "ackWaitMillis", 3000, "maxTries", 3, "backoffMillis", 100))
                    .accepted();
        }
        caller.submit("spool", SPOOL, "SetRoute", Fields.of("to", Fields.of("spool", COPY)))
                .accepted();
        killer.scheduleWithFixedDelay(this::replaceWorker, 0, WORKERS_LIFE.toSeconds(), TimeUnit.SECONDS);
        return List.of(
                Routine.overHttp("producer", QueueWorkload::put),
                Routine.overHttp("taker0", threadCaller -> work(threadCaller, FICKLE, true)),
                Routine.overHttp("taker1", threadCaller -> work(threadCaller, FICKLE, true)));
    }

    private void replaceWorker() {
        worker.kill();
        try {
            worker.start();
        } catch (IOException unreachable) {
            // The worker has met a fault, and is started again in the next period.
        }
    }

    private static void put(SiteCaller caller) {
        String key = "key" + ThreadLocalRandom.current().nextInt(4);
        SiteCaller.Reply reply =
                caller.submit("spool", SPOOL, "SpoolMessage", Fields.of("message", Fields.of("orderKey", key)));
        caller.record("queue/", Operation.Kind.WROTE, reply, reply.accepted().number("seq"));
    }

    private void work(SiteCaller caller, String group, boolean fickle) {
        SiteCaller.Reply taken = caller.submit("spool", SPOOL, "Take", Fields.of("group", group, "count", 3));
        for (long seq : taken.isRefusal() ? List.<Long>of() : QueueHistory.numbersIn(taken.answer())) {
            int luck = fickle ? ThreadLocalRandom.current().nextInt(10) : Integer.MAX_VALUE;
            if (luck > 0) {
                String command = luck == 1 ? "Bury" : luck == 2 ? "Retry" : "Acknowledge";
                List<String> receipt = List.of(taken.answer().number("lease") + "-" + seq);
                SiteCaller.Reply settled =
                        caller.submit("spool", SPOOL, command, Fields.of("group", group, "receipts", receipt));
                if (luck > 2 && group.equals(FICKLE) && !settled.isRefusal()) {
                    acknowledged.add(seq);
                }
            }
        }
    }

    @Override
    public List<Evidence> evidence(SiteCaller caller, AuditLogReader events) {
        close();
        long start = System.nanoTime();
        while (Stream.of("/groups", "/routes").anyMatch(kind -> hasWork(caller, kind))
                || copies(caller) < puts(caller)) {
            if (System.nanoTime() - start > DRAINING.toNanos()) {
                throw new NoRecoveryException("the queue's groups or its route still have messages after %d s"
                        .formatted(DRAINING.toSeconds()));
            }
            List.of(KILLED, FICKLE).forEach(group -> work(caller, group, false));
        }
        List<Fields> lines = events.read("spool", line -> Optional.of(line).filter(QueueWorkload::owns));
        List<Fields> threadCaller =
                lines.stream().filter(line -> line.text("key").equals(SPOOL)).toList();
        List<String> found = new ArrayList<>(new QueueHistory(KILLED, threadCaller).violations(Set.of()));
        found.addAll(new QueueHistory(FICKLE, threadCaller).violations(acknowledged));
        if (!keysIn(lines, SPOOL).equals(keysIn(lines, COPY))) {
            found.add(
                    "RouteDiffers: %s does not have the messages of %s, once each and in order".formatted(COPY, SPOOL));
        }
        violations = found;
        return List.of(new Evidence(
                "the queue's events",
                "queue/",
                spooled(lines, SPOOL)
                        .map(line -> new Evidence.Trace(
                                line.text("requestId"), line.object("event").number("seq")))
                        .toList()));
    }

    @Override
    public List<String> violations() {
        return violations;
    }

    private static long puts(SiteCaller caller) {
        return caller.get("/v1/spools/" + SPOOL).number("lastSeq");
    }

    private static long copies(SiteCaller caller) {
        return caller.get("/v1/spools/" + COPY).number("lastSeq");
    }

    private static boolean hasWork(SiteCaller caller, String kind) {
        return caller.get("/v1/spools/" + SPOOL + kind).list("groups", Fields.class).stream()
                .anyMatch(group -> group.number("waiting") + group.number("inFlight") > 0);
    }

    private static List<String> keysIn(List<Fields> lines, String spool) {
        return spooled(lines, spool)
                .map(line -> line.object("event").object("message").text("orderKey"))
                .toList();
    }

    private static Stream<Fields> spooled(List<Fields> lines, String spool) {
        return lines.stream()
                .filter(line ->
                        line.text("key").equals(spool) && line.text("type").equals("MessageSpooled"));
    }

    @Override
    public void close() {
        worker.retire();
        Threads.stop(killer);
    }
}
