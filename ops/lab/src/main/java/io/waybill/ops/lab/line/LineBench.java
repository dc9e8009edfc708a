package io.waybill.ops.lab.line;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.process.Playground;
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

/** Every kind of transfer on one kind of line, each on a line of its own and side by side. */
public final class LineBench {
    /** So that the programs' starts do not compete for the processor. */
    private static final Duration STAGGER = Duration.ofSeconds(3);

    private static final Duration LEAST_GRACE = Duration.ofSeconds(10);

    /** What can be measured. */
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

    private final Coast coast;
    private final Tunnel tunnel;
    private final Consumer<Figure> report;

    private record Outcome(double seconds, long carried) {}

    public LineBench(Playground playground, Tunnel tunnel, Consumer<Figure> report) {
        coast = new Coast(playground);
        this.tunnel = tunnel;
        this.report = report;
    }

    /** Of the kinds of transfer, it takes those whose names start with {@code only}. */
    public void run(Part part, String only) throws IOException {
        Conditions ship = Conditions.steady(128, 700);
        Conditions slower = Conditions.steady(64, 700);
        try {
            switch (part) {
                case THIN -> transfer(ship, 1_400_000, only);
                case THINNEST -> transfer(Conditions.steady(32, 1500), 1_400_000, only);
                case LOSSY -> transfer(ship.losing(0.02), 1_400_000, only);
                case FLAPPING -> transfer(slower.upFor(20, 60, false), 400_000, only);
                case SILENCE -> transfer(slower.upFor(20, 120, false), 400_000, only);
                case RESETS -> transfer(slower.upFor(20, 120, true), 400_000, only);
                case QUICK -> transfer(Conditions.steady(512, 300).losing(0.002).upFor(9, 12, true), 800_000, only);
                case FAT -> fill(only);
                case PASSING -> {
                    new LinkTrials(coast, tunnel, report).pass(ship);
                    new LinkTrials(coast, tunnel, report).pass(Conditions.steady(32, 1500));
                }
                case READINGS -> new LinkTrials(coast, tunnel, report).drainReadings(ship);
                case IDLE -> new LinkTrials(coast, tunnel, report).idle(ship);
            }
        } finally {
            coast.stopServing();
        }
    }

    private void transfer(Conditions conditions, int bytes, String only) throws IOException {
        Map<String, Supplier<Outcome>> prepared = new LinkedHashMap<>();
        for (Map.Entry<String, Transfers.Kind> kind :
                new Transfers(coast).kinds().entrySet()) {
            if (kind.getKey().startsWith(only) || kind.getKey().equals(Transfers.PEER)) {
                prepared.put(kind.getKey(), prepare(kind.getKey(), kind.getValue(), conditions, bytes));
            }
        }
        Map<String, CompletableFuture<Outcome>> running = new LinkedHashMap<>();
        long start = System.nanoTime();
        prepared.forEach((name, crossing) -> {
            running.put(
                    name,
                    supplyAsync(
                            crossing,
                            work -> Threads.named("transfer").newThread(work).start()));
            Futures.await(Futures.delay(STAGGER));
        });
        CompletableFuture<Outcome> peers = requireNonNull(running.remove(Transfers.PEER));
        CompletableFuture.allOf(running.values().toArray(CompletableFuture<?>[]::new))
                .exceptionally(failure -> null)
                .join();
        // On some lines it never ends, or ends with a part that an earlier try has left in the file's place.
        Optional<Outcome> peer = Futures.await(peers.thenApply(Optional::of)
                .exceptionally(failure -> Optional.empty())
                .completeOnTimeout(
                        Optional.empty(),
                        Math.max((System.nanoTime() - start) / 2, LEAST_GRACE.toNanos()),
                        TimeUnit.NANOSECONDS));
        if (peer.isEmpty()) {
            report.accept(Figure.of(
                    Transfers.PEER + ": not finished after", "s", (double) (System.nanoTime() - start) / 1e9));
        }
        double bare = (double) bytes / (double) conditions.bytesPerSecond();
        running.forEach((name, ended) -> {
            if (!ended.isCompletedExceptionally()) {
                Outcome own = ended.join();
                Figure time = Figure.of(name + ": time", "x bare", own.seconds() / bare);
                Figure carried = Figure.of(name + ": bytes", "x bare", (double) own.carried() / bytes);
                report.accept(peer.map(its -> time.beside(Transfers.PEER, its.seconds() / bare))
                        .orElse(time));
                report.accept(peer.map(its -> carried.beside(Transfers.PEER, (double) its.carried() / bytes))
                        .orElse(carried));
            }
        });
        running.values().forEach(Futures::await);
    }

    /** One at a time, since each takes a processor. A message cannot be this large. */
    private void fill(String only) throws IOException {
        Conditions fat = Conditions.steady(100_000, 200);
        int bytes = 400_000_000;
        Map<String, Transfers.Kind> kinds = new Transfers(coast).kinds();
        double peer = prepare(Transfers.PEER, requireNonNull(kinds.get(Transfers.PEER)), fat, bytes)
                .get()
                .seconds();
        double bare = 100.0 * bytes / (double) fat.bytesPerSecond();
        if ("long haul".startsWith(only)) {
            report.accept(Figure.of(
                            "long haul: share of the line",
                            "%",
                            bare / new LinkTrials(coast, tunnel, report).drainPhotos(fat, bytes))
                    .beside(Transfers.PEER, bare / peer));
        }
        for (String name : List.of("pkg ship", "pkg get", "fs sync, sending", "fs sync, receiving")) {
            if (name.startsWith(only)) {
                report.accept(Figure.of(
                                name + ": share of the line",
                                "%",
                                bare
                                        / prepare(name, requireNonNull(kinds.get(name)), fat, bytes)
                                                .get()
                                                .seconds())
                        .beside(Transfers.PEER, bare / peer));
            }
        }
    }

    private Supplier<Outcome> prepare(String name, Transfers.Kind kind, Conditions conditions, int bytes)
            throws IOException {
        ShapedLine line = tunnel.lay(conditions);
        Path photo = coast.newPhoto(bytes);
        Transfers.Crossing crossing = kind.prepare(line, photo);
        return () -> {
            try {
                long before = line.carried();
                long start = System.nanoTime();
                line.flap();
                Transfers.Arrived arrived = crossing.cross();
                Outcome outcome = new Outcome((double) (System.nanoTime() - start) / 1e9, line.carried() - before);
                Load.require("transfers that went round the line", 0, outcome.carried() < bytes ? 1 : 0);
                Load.require(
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
