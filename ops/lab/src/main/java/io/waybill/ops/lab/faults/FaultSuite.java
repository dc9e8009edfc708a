package io.waybill.ops.lab.faults;

import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.faults.history.CallHistory;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import io.waybill.ops.process.NodePlayground;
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

/** Runs every service on three nodes and three brokers, injects one fault after another, and checks every answer. */
public final class FaultSuite implements AutoCloseable {
    /**
     * A fault, and the time from it until the last caller had an answer again.
     *
     * @param calls for commands and reads over HTTP
     * @param all for subscribers, hubs, members and folders too
     * @param slowest the name of that last caller
     */
    public record Recovery(FaultKind kind, int victim, Duration calls, Duration all, String slowest) {}

    /** The violations are those of the history, of {@code audit verify}, and a failure to recover. */
    public record Verdict(List<Recovery> recoveries, CallHistory history, List<String> violations) {}

    private final FaultPlan plan;
    private final FaultRig rig;
    private final List<Workload> workloads;
    private final RoutineRunner routines = new RoutineRunner();
    private final Queue<Operation> operations = new ConcurrentLinkedQueue<>();

    public FaultSuite(NodePlayground playground, FaultPlan plan) throws IOException {
        this.plan = plan;
        rig = new FaultRig(playground, plan);
        Path folder = playground.folder();
        workloads = List.of(
                new SpoolWorkload(rig),
                new PackageWorkload(rig, folder.resolve("package")),
                new HubWorkload(rig, folder.resolve("mux")),
                new ClusterWorkload(rig),
                new FolderWorkload(rig, folder),
                new QueueWorkload(rig));
    }

    /** Ends every process, and returns the folder of each, which has its {@code logs/}. */
    public List<Path> stopAndListFolders() throws IOException {
        return rig.stopAndListFolders();
    }

    /** No fault begins after the time limit. */
    public Verdict run(Duration limit, Consumer<Recovery> progress) throws IOException {
        long began = System.nanoTime();
        rig.start();
        SiteCaller founder = new SiteCaller("founder", rig, operations);
        for (Workload workload : workloads) {
            workload.prepare(founder)
                    .forEach(routine -> routines.add(routine, new SiteCaller(routine.name(), rig, operations)));
        }
        List<Recovery> recoveries = new ArrayList<>();
        try {
            awaitRecovery();
            for (FaultPlan.Fault fault : plan.faults()) {
                if (Duration.ofNanos(System.nanoTime() - began).compareTo(limit) > 0) {
                    break;
                }
                Recovery recovery = inflict(fault);
                recoveries.add(recovery);
                progress.accept(recovery);
            }
            routines.finish();
            return check(founder, recoveries);
        } catch (IOException | RuntimeException e) {
            return new Verdict(
                    recoveries,
                    new CallHistory(List.copyOf(operations), List.of()),
                    List.of("NoRecovery: after %d faults, %s"
                            .formatted(recoveries.size(), e instanceof NoRecoveryException ? e.getMessage() : e)));
        }
    }

    private Recovery inflict(FaultPlan.Fault fault) throws IOException {
        FaultKind kind = fault.kind();
        long began = System.nanoTime();
        FaultKind.Repair repair = kind.inject(rig, fault.victim());
        long struck = System.nanoTime();
        Map<Workload.Routine, Duration> served;
        if (kind.span == FaultKind.Span.BRIEF || kind.span == FaultKind.Span.TIMED) {
            Futures.await(Futures.delay(fault.length()));
            repair.run();
            served = awaitRecovery();
            served.replaceAll((routine, time) -> time.plus(fault.length()));
        } else {
            served = routines.awaitService(struck);
            Futures.await(Futures.delay(fault.length().minusNanos(System.nanoTime() - struck)));
            repair.run();
            awaitRecovery();
        }
        Map.Entry<Workload.Routine, Duration> last = Collections.max(served.entrySet(), Map.Entry.comparingByValue());
        Duration calls = served.entrySet().stream()
                .filter(entry -> entry.getKey().http())
                .map(Map.Entry::getValue)
                .max(Comparator.naturalOrder())
                .orElseThrow();
        return new Recovery(
                kind,
                fault.victim(),
                calls.plusNanos(struck - began),
                last.getValue().plusNanos(struck - began),
                last.getKey().name());
    }

    /** Returns how long each routine took to be served from now. */
    private Map<Workload.Routine, Duration> awaitRecovery() {
        rig.requireAlive();
        Map<Workload.Routine, Duration> served = routines.awaitService(System.nanoTime());
        rig.awaitReplicas();
        return served;
    }

    private Verdict check(SiteCaller caller, List<Recovery> recoveries) throws IOException {
        try (Waybill client =
                Waybill.builder(rig.urlOf(0)).timeout(Duration.ofMinutes(2)).build()) {
            AuditLogReader events = new AuditLogReader(client.api());
            List<Evidence> evidence = new ArrayList<>();
            for (Workload workload : workloads) {
                evidence.addAll(workload.evidence(caller, events));
            }
            CallHistory history = new CallHistory(List.copyOf(operations), evidence);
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
            routines.close();
            for (Workload workload : workloads) {
                workload.close();
            }
        }
    }
}
