package io.waybill.ops.lab.line;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Measures every kind of transfer on one kind of line. The transfers run in parallel, each on a line of its own. */
public final class LineBench {
    /** The transfers start this far apart, so that their starts do not compete for the processor. */
    private static final Duration STAGGER = Duration.ofSeconds(3);

    private static final Duration LEAST_GRACE = Duration.ofSeconds(10);

    public enum Part {
        THIN,
        THINNEST,
        LOSSY,
        FLAPPING,
        SILENCE,
        RESETS,
        PASSING,
        READINGS,
        IDLE,
        FAT,
        QUICK
    }

    private final LineTestbed testbed;
    private final TunDevice device;
    private final Consumer<Measurement> report;

    private record Outcome(double seconds, long carried) {}

    public LineBench(NodePlayground playground, TunDevice device, Consumer<Measurement> report) {
        testbed = new LineTestbed(playground);
        this.device = device;
        this.report = report;
    }

    /** Runs one part, with only the kinds of transfer whose names start with {@code only}. */
    public void run(Part part, String only) throws IOException {
        LineConditions ship = LineConditions.steady(128, 700);
        LineConditions slower = LineConditions.steady(64, 700);
        try {
            switch (part) {
                case THIN -> transfer(ship, 1_400_000, only);
                case THINNEST -> transfer(LineConditions.steady(32, 1500), 1_400_000, only);
                case LOSSY -> transfer(ship.losing(0.02), 1_400_000, only);
                case FLAPPING -> transfer(slower.upFor(20, 60, false), 400_000, only);
                case SILENCE -> transfer(slower.upFor(20, 120, false), 400_000, only);
                case RESETS -> transfer(slower.upFor(20, 120, true), 400_000, only);
                case QUICK ->
                    transfer(LineConditions.steady(512, 300).losing(0.002).upFor(9, 12, true), 800_000, only);
                case FAT -> fill(only);
                case PASSING -> {
                    new LineScenarios(testbed, device, report).alarmsBehindPhoto(ship);
                    new LineScenarios(testbed, device, report).alarmsBehindPhoto(LineConditions.steady(32, 1500));
                }
                case READINGS -> new LineScenarios(testbed, device, report).drainReadings(ship);
                case IDLE -> new LineScenarios(testbed, device, report).idle(ship);
            }
        } finally {
            testbed.stopServing();
        }
    }

    private void transfer(LineConditions conditions, int bytes, String only) throws IOException {
        Map<String, Supplier<Outcome>> prepared = new LinkedHashMap<>();
        for (Map.Entry<String, TransferScenarios.Kind> kind :
                new TransferScenarios(testbed).kinds().entrySet()) {
            if (kind.getKey().startsWith(only) || kind.getKey().equals(TransferScenarios.PEER)) {
                prepared.put(kind.getKey(), prepare(kind.getKey(), kind.getValue(), conditions, bytes));
            }
        }
        Map<String, CompletableFuture<Outcome>> running = new LinkedHashMap<>();
        long start = System.nanoTime();
        prepared.forEach((name, step) -> {
            running.put(
                    name,
                    supplyAsync(
                            step,
                            work -> Threads.named("transfer").newThread(work).start()));
            Futures.await(Futures.delay(STAGGER));
        });
        CompletableFuture<Outcome> peers = requireNonNull(running.remove(TransferScenarios.PEER));
        CompletableFuture.allOf(running.values().toArray(CompletableFuture<?>[]::new))
                .exceptionally(failure -> null)
                .join();
        // On some lines rsync never ends, or ends with a partial file that an earlier try has left.
        Optional<Outcome> peer = Futures.await(peers.thenApply(Optional::of)
                .exceptionally(failure -> Optional.empty())
                .completeOnTimeout(
                        Optional.empty(),
                        Math.max((System.nanoTime() - start) / 2, LEAST_GRACE.toNanos()),
                        TimeUnit.NANOSECONDS));
        if (peer.isEmpty()) {
            report.accept(Measurement.of(
                    TransferScenarios.PEER + ": not finished after", "s", (double) (System.nanoTime() - start) / 1e9));
        }
        double bare = (double) bytes / (double) conditions.bytesPerSecond();
        running.forEach((name, ended) -> {
            if (!ended.isCompletedExceptionally()) {
                Outcome own = ended.join();
                Measurement time = Measurement.of(name + ": time", "x bare", own.seconds() / bare);
                Measurement carried = Measurement.of(name + ": bytes", "x bare", (double) own.carried() / bytes);
                report.accept(peer.map(its -> time.versus(TransferScenarios.PEER, its.seconds() / bare))
                        .orElse(time));
                report.accept(peer.map(its -> carried.versus(TransferScenarios.PEER, (double) its.carried() / bytes))
                        .orElse(carried));
            }
        });
        running.values().forEach(Futures::await);
    }

    /** Measures each transfer's share of a fast line, in turn since each takes a processor. No message can be this large. */
    private void fill(String only) throws IOException {
        LineConditions fat = LineConditions.steady(100_000, 200);
        int bytes = 400_000_000;
        Map<String, TransferScenarios.Kind> kinds = new TransferScenarios(testbed).kinds();
        double peer = prepare(TransferScenarios.PEER, requireNonNull(kinds.get(TransferScenarios.PEER)), fat, bytes)
                .get()
                .seconds();
        double bare = 100.0 * bytes / (double) fat.bytesPerSecond();
        if ("long haul".startsWith(only)) {
            report.accept(Measurement.of(
                            "long haul: share of the line",
                            "%",
                            bare / new LineScenarios(testbed, device, report).drainPhotos(fat, bytes))
                    .versus(TransferScenarios.PEER, bare / peer));
        }
        for (String name : List.of("pkg ship", "pkg get", "fs sync, sending", "fs sync, receiving")) {
            if (name.startsWith(only)) {
                report.accept(Measurement.of(
                                name + ": share of the line",
                                "%",
                                bare
                                        / prepare(name, requireNonNull(kinds.get(name)), fat, bytes)
                                                .get()
                                                .seconds())
                        .versus(TransferScenarios.PEER, bare / peer));
            }
        }
    }

    private Supplier<Outcome> prepare(String name, TransferScenarios.Kind kind, LineConditions conditions, int bytes)
            throws IOException {
        ShapedLine line = device.addLine(conditions);
        Path photo = testbed.newPhoto(bytes);
        TransferScenarios.TimedStep step = kind.prepare(line, photo);
        return () -> {
            try {
                long before = line.carried();
                long start = System.nanoTime();
                line.flap();
                TransferScenarios.ReceivedFile arrived = step.run();
                Outcome outcome = new Outcome((double) (System.nanoTime() - start) / 1e9, line.carried() - before);
                BenchLoad.require("transfers that went round the line", 0, outcome.carried() < bytes ? 1 : 0);
                BenchLoad.require(
                        "bytes of " + name + " before the first wrong one",
                        -1,
                        Arrays.mismatch(arrived.read(), Files.readAllBytes(photo)));
                return outcome;
            } catch (IOException e) {
                throw new UncheckedIOException(new IOException(name + " has failed: " + e.getMessage(), e));
            }
        };
    }
}
