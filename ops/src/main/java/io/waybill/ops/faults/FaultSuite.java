package io.waybill.ops.faults;

import io.waybill.client.internal.Transport;
import io.waybill.eventlog.Futures;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Runs every service on three nodes and three brokers, strikes them with one fault after another, and checks. */
public final class FaultSuite implements AutoCloseable {
    private static final int LONGEST_BRIEF_MILLIS = 3000;

    /**
     * A fault, and the time from it until the last caller had an answer again.
     *
     * @param calls for commands and reads over HTTP
     * @param all for subscribers, hubs, members and folders too
     * @param slowest the name of that last caller
     */
    public record Recovery(Mishap mishap, int victim, Duration calls, Duration all, String slowest) {}

    /** The violations are those of the history, of {@code audit verify}, and a failure to recover. */
    public record Verdict(List<Recovery> recoveries, History history, List<String> violations) {}

    private final Rig rig;
    private final List<Workload> workloads;
    private final Crowd crowd = new Crowd();
    private final Queue<Operation> operations = new ConcurrentLinkedQueue<>();

    public FaultSuite(Playground playground) throws IOException {
        rig = new Rig(playground);
        Path folder = playground.folder();
        workloads = List.of(
                new SpoolLoad(rig),
                new PackageLoad(rig, folder.resolve("package")),
                new HubLoad(rig, folder.resolve("mux")),
                new ClusterLoad(rig),
                new FolderLoad(rig, folder));
    }

    /** That many faults, from shuffled rounds of the given kinds. A round has each brief kind three times. */
    public static List<Mishap> plan(List<Mishap> kinds, int count, Random random) {
        List<Mishap> plan = new ArrayList<>();
        while (plan.size() < count) {
            List<Mishap> round = new ArrayList<>(kinds);
            kinds.stream().filter(kind -> !kind.lasting).forEach(kind -> round.addAll(List.of(kind, kind)));
            Collections.shuffle(round, random);
            plan.addAll(round);
        }
        return plan.subList(0, count);
    }

    /** The random numbers choose the victims, and the length of brief faults. No fault begins after the time limit. */
    public Verdict run(List<Mishap> plan, Duration limit, Random random, Consumer<Recovery> progress)
            throws IOException {
        long began = System.nanoTime();
        rig.start();
        Caller founder = new Caller("founder", rig, operations);
        for (Workload workload : workloads) {
            workload.prepare(founder)
                    .forEach(routine -> crowd.add(routine, new Caller(routine.name(), rig, operations)));
        }
        List<Recovery> recoveries = new ArrayList<>();
        try {
            settle();
            for (Mishap mishap : plan) {
                if (Duration.ofNanos(System.nanoTime() - began).compareTo(limit) > 0) {
                    break;
                }
                Recovery recovery = inflict(mishap, random);
                recoveries.add(recovery);
                progress.accept(recovery);
            }
            crowd.finish();
            return check(founder, recoveries);
        } catch (IOException | RuntimeException e) {
            return new Verdict(
                    recoveries,
                    new History(List.copyOf(operations), List.of()),
                    List.of("NoRecovery: after %d faults, %s"
                            .formatted(recoveries.size(), e instanceof Stuck ? e.getMessage() : e)));
        }
    }

    private Recovery inflict(Mishap mishap, Random random) throws IOException {
        int victim = random.nextInt(Rig.SIZE);
        long began = System.nanoTime();
        Mishap.Repair repair = mishap.strike(rig, victim);
        long struck = System.nanoTime();
        if (!mishap.lasting) {
            Futures.await(Futures.delay(Duration.ofMillis(random.nextInt(LONGEST_BRIEF_MILLIS))));
            repair.run();
        }
        Map<Workload.Routine, Duration> served = crowd.awaitService(struck);
        if (mishap.lasting) {
            repair.run();
        }
        settle();
        Map.Entry<Workload.Routine, Duration> last = Collections.max(served.entrySet(), Map.Entry.comparingByValue());
        Duration calls = served.entrySet().stream()
                .filter(entry -> entry.getKey().http())
                .map(Map.Entry::getValue)
                .max(Comparator.naturalOrder())
                .orElseThrow();
        return new Recovery(
                mishap,
                victim,
                calls.plusNanos(struck - began),
                last.getValue().plusNanos(struck - began),
                last.getKey().name());
    }

    private void settle() {
        rig.requireAlive();
        rig.awaitReplicas();
        crowd.awaitService(System.nanoTime());
    }

    private Verdict check(Caller caller, List<Recovery> recoveries) throws IOException {
        try (Transport node = new Transport(rig.urlOf(0), null, Duration.ofMinutes(2))) {
            Events events = new Events(node);
            List<Evidence> evidence = new ArrayList<>();
            for (Workload workload : workloads) {
                evidence.addAll(workload.evidence(caller, events));
            }
            History history = new History(List.copyOf(operations), evidence);
            return new Verdict(
                    recoveries,
                    history,
                    Stream.concat(history.violations().stream(), events.verify().stream())
                            .toList());
        }
    }

    @Override
    public void close() throws IOException {
        try (rig) {
            crowd.close();
            for (Workload workload : workloads) {
                workload.close();
            }
        }
    }
}
