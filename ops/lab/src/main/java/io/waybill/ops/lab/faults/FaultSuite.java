package io.waybill.ops.lab.faults;

import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.History;
import io.waybill.ops.lab.faults.history.Operation;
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
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Runs every service on three nodes and three brokers, strikes them with one fault after another, and checks. */
public final class FaultSuite implements AutoCloseable {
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

    private final Plan plan;
    private final Rig rig;
    private final List<Workload> workloads;
    private final Crowd crowd = new Crowd();
    private final Queue<Operation> operations = new ConcurrentLinkedQueue<>();

    public FaultSuite(Playground playground, Plan plan) throws IOException {
        this.plan = plan;
        rig = new Rig(playground, plan);
        Path folder = playground.folder();
        workloads = List.of(
                new SpoolLoad(rig),
                new PackageLoad(rig, folder.resolve("package")),
                new HubLoad(rig, folder.resolve("mux")),
                new ClusterLoad(rig),
                new FolderLoad(rig, folder),
                new QueueLoad(rig));
    }

    /** Ends every process, and gives the folder of each, in which it kept {@code logs/}. */
    public List<Path> remains() throws IOException {
        return rig.remains();
    }

    /** No fault begins after the time limit. */
    public Verdict run(Duration limit, Consumer<Recovery> progress) throws IOException {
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
            for (Plan.Fault fault : plan.faults()) {
                if (Duration.ofNanos(System.nanoTime() - began).compareTo(limit) > 0) {
                    break;
                }
                Recovery recovery = inflict(fault);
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

    private Recovery inflict(Plan.Fault fault) throws IOException {
        Mishap mishap = fault.mishap();
        long began = System.nanoTime();
        Mishap.Repair repair = mishap.strike(rig, fault.victim());
        long struck = System.nanoTime();
        Map<Workload.Routine, Duration> served;
        if (mishap.span == Mishap.Span.BRIEF || mishap.span == Mishap.Span.TIMED) {
            Futures.await(Futures.delay(fault.length()));
            repair.run();
            served = settle();
            served.replaceAll((routine, time) -> time.plus(fault.length()));
        } else {
            served = crowd.awaitService(struck);
            Futures.await(Futures.delay(fault.length().minusNanos(System.nanoTime() - struck)));
            repair.run();
            settle();
        }
        Map.Entry<Workload.Routine, Duration> last = Collections.max(served.entrySet(), Map.Entry.comparingByValue());
        Duration calls = served.entrySet().stream()
                .filter(entry -> entry.getKey().http())
                .map(Map.Entry::getValue)
                .max(Comparator.naturalOrder())
                .orElseThrow();
        return new Recovery(
                mishap,
                fault.victim(),
                calls.plusNanos(struck - began),
                last.getValue().plusNanos(struck - began),
                last.getKey().name());
    }

    /** Returns how long each routine took to be served from now. */
    private Map<Workload.Routine, Duration> settle() {
        rig.requireAlive();
        Map<Workload.Routine, Duration> served = crowd.awaitService(System.nanoTime());
        rig.awaitReplicas();
        return served;
    }

    private Verdict check(Caller caller, List<Recovery> recoveries) throws IOException {
        try (Waybill client =
                Waybill.builder(rig.urlOf(0)).timeout(Duration.ofMinutes(2)).build()) {
            Events events = new Events(client.api());
            List<Evidence> evidence = new ArrayList<>();
            for (Workload workload : workloads) {
                evidence.addAll(workload.evidence(caller, events));
            }
            History history = new History(List.copyOf(operations), evidence);
            return new Verdict(
                    recoveries,
                    history,
                    Stream.concat(
                                    Stream.of(history.violations(), events.verify()),
                                    workloads.stream().map(Workload::violations))
                            .flatMap(List::stream)
                            .toList());
        }
    }

    /** Ends every process. Any thread may call it, during a run too. */
    public void abort() throws IOException {
        rig.close();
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
