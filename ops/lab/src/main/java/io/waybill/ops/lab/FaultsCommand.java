package io.waybill.ops.lab;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import io.waybill.ops.lab.faults.FaultKind;
import io.waybill.ops.lab.faults.FaultPlan;
import io.waybill.ops.lab.faults.FaultSuite;
import io.waybill.ops.lab.faults.history.CallHistory;
import io.waybill.ops.lab.faults.history.Operation;
import io.waybill.ops.process.NodePlayground;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code waybill faults} runs the fault suite, and reports recovery times and violations. */
@Command(
        description =
                "Kill, pause, cut and power off three throw-away nodes and brokers under load, and check every answer. Exits 1 on a violation.",
        footer = {HelpText.EXAMPLE, "  waybill faults --count 100"})
final class FaultsCommand implements Callable<Integer> {
    private static final int MAX_SHOWN = 20;

    @Option(
            names = "--count",
            paramLabel = "N",
            description = "How many faults. Default: one round, which has every kind.")
    private @Nullable Integer count;

    @Option(names = "--seed", paramLabel = "N", description = "Chooses the faults and their victims. Default: any.")
    private long seed = ThreadLocalRandom.current().nextInt(1_000_000);

    @Option(
            names = "--only",
            paramLabel = "KIND",
            description = "Only this kind of fault, such as kill-node. May be repeated.")
    private List<FaultKind> only = new ArrayList<>();

    @Option(
            names = "--keep",
            paramLabel = "DIR",
            description =
                    "Where to leave the history and the logs. Default: waybill-faults-SEED, after a violation only.")
    private @Nullable Path keep;

    @Option(
            names = "--within",
            paramLabel = "D",
            description = "Begin no fault after this time, and check those so far. Default: 1d.")
    private Duration within = Duration.ofDays(1);

    private final CliSession session;
    private volatile boolean terminated;

    FaultsCommand(CliSession session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        FaultPlan plan = plan();
        session.note("Starting three brokers and three nodes, with seed " + seed + ".");
        try (NodePlayground playground = new NodePlayground();
                FaultSuite suite = prepare(playground, plan)) {
            AtomicInteger done = new AtomicInteger();
            FaultSuite.Verdict verdict = suite.run(
                    within,
                    recovery -> session.note(String.format(
                            Locale.ROOT,
                            "%d/%d %s %d: calls after %.1f s, all after %.1f s (%s)",
                            done.incrementAndGet(),
                            plan.faults().size(),
                            recovery.kind(),
                            recovery.victim(),
                            seconds(recovery.calls()),
                            seconds(recovery.all()),
                            recovery.slowest())));
            if (terminated) {
                return ExitCode.REFUSED;
            }
            report(verdict);
            verdict.violations().stream().limit(MAX_SHOWN).forEach(session::note);
            Path kept = requireNonNullElse(keep, Path.of("waybill-faults-" + seed));
            if (keep != null || !verdict.violations().isEmpty()) {
                save(verdict.history(), suite.stopAndListFolders(), kept);
            }
            if (!verdict.violations().isEmpty()) {
                throw new CommandFailure(ExitCode.REFUSED, "PromiseBroken", "the history and the logs are in " + kept);
            }
        }
        return 0;
    }

    private FaultPlan plan() {
        List<FaultKind> kinds = kinds();
        return FaultPlan.shuffled(
                kinds,
                count == null ? FaultPlan.roundOf(kinds) : OptionValues.positive("--count", count),
                new Random(seed));
    }

    private List<FaultKind> kinds() {
        List<FaultKind> kinds = new ArrayList<>();
        for (FaultKind kind : only.isEmpty() ? List.of(FaultKind.values()) : only) {
            Optional<String> missing = kind.missingPrerequisite();
            if (missing.isPresent() && !only.isEmpty()) {
                throw new CommandFailure(ExitCode.REFUSED, "FaultUnavailable", kind + " needs " + missing.get());
            } else if (missing.isPresent()) {
                session.note("Leaving out " + kind + ", which needs " + missing.get() + ".");
            } else {
                kinds.add(kind);
            }
        }
        return kinds;
    }

    /** Sets the suite up, with a signal handler that ends every process and unmounts every disk from the very start. */
    private FaultSuite prepare(NodePlayground playground, FaultPlan plan) throws IOException {
        CompletableFuture<FaultSuite> prepared = new CompletableFuture<>();
        session.console.onTerminate(() -> {
            terminated = true;
            try (playground) {
                prepared.join().abort();
            } catch (IOException | CompletionException e) {
                session.note("While stopping: " + e);
            }
            return ExitCode.REFUSED;
        });
        try {
            FaultSuite suite = new FaultSuite(playground, plan);
            prepared.complete(suite);
            return suite;
        } finally {
            prepared.completeExceptionally(new IOException("the suite was never set up"));
        }
    }

    private void report(FaultSuite.Verdict verdict) {
        CliOutput output = session.output();
        Map<FaultKind, List<FaultSuite.Recovery>> byKind = verdict.recoveries().stream()
                .collect(Collectors.groupingBy(FaultSuite.Recovery::kind, TreeMap::new, Collectors.toList()));
        output.list(
                byKind.entrySet().stream().map(kind -> row(kind.getKey(), kind.getValue())),
                List.of("fault", "count", "callsMedian", "callsMax", "allMedian", "allMax"),
                "no fault was survived");
        int faults = verdict.recoveries().size();
        int calls = verdict.history().operations().size();
        int violations = verdict.violations().size();
        output.result(
                Fields.of("faults", faults, "calls", calls, "violations", violations),
                () -> "%d faults, %d calls, %d violations".formatted(faults, calls, violations));
    }

    private static Fields row(FaultKind kind, List<FaultSuite.Recovery> recoveries) {
        List<Duration> calls =
                recoveries.stream().map(FaultSuite.Recovery::calls).sorted().toList();
        List<Duration> all =
                recoveries.stream().map(FaultSuite.Recovery::all).sorted().toList();
        int count = recoveries.size();
        return Fields.of(
                "fault",
                kind.toString(),
                "count",
                count,
                "callsMedian",
                seconds(calls.get(count / 2)),
                "callsMax",
                seconds(calls.get(count - 1)),
                "allMedian",
                seconds(all.get(count / 2)),
                "allMax",
                seconds(all.get(count - 1)));
    }

    private static double seconds(Duration time) {
        return Math.round(time.toMillis() / 100.0) / 10.0;
    }

    private static void save(CallHistory history, List<Path> homes, Path folder) throws IOException {
        try (OutputStream lines = new BufferedOutputStream(
                Files.newOutputStream(Files.createDirectories(folder).resolve("history.jsonl")))) {
            for (Operation call : history.operations()) {
                lines.write(Fields.of(
                                "subject",
                                call.subject(),
                                "kind",
                                call.kind().name(),
                                "id",
                                call.id(),
                                "value",
                                call.value(),
                                "began",
                                call.began(),
                                "ended",
                                call.ended())
                        .toJson());
                lines.write('\n');
            }
        }
        for (Path process : homes) {
            if (Files.isDirectory(process.resolve("logs"))) {
                for (Path log : FileOperations.children(process.resolve("logs"))) {
                    Files.copy(
                            log,
                            folder.resolve(process.getFileName() + "-" + log.getFileName()),
                            StandardCopyOption.REPLACE_EXISTING);
                }
            }
        }
    }
}
