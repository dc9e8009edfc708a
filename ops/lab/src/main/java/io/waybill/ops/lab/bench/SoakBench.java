package io.waybill.ops.lab.bench;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ToDoubleFunction;

/** Runs a node with a short {@code history.keep} on a small disk, under a mixed load that writes several times that disk. */
public final class SoakBench {
    private static final int SPANS = 6;
    private static final int SAMPLES_IN_SPAN = 20;

    /** The load writes the disk this many times over. */
    private static final double TURNS = 3.6;

    /** The history that is kept is this fraction of the run. */
    private static final int KEEPS = 40;

    private record Sample(double disk, double resident, double threads, double files) {}

    private final NodePlayground playground;
    private final Consumer<Measurement> report;
    private final Duration length;
    private final long diskBytes;

    public SoakBench(NodePlayground playground, Consumer<Measurement> report, Duration length, long diskBytes) {
        this.playground = playground;
        this.report = report;
        this.length = length;
        this.diskBytes = diskBytes;
    }

    public void run() throws IOException {
        Duration keep = Duration.ofSeconds(Math.max(length.toSeconds() / KEEPS, 1));
        Path config =
                Files.writeString(playground.folder().resolve("soak.conf"), "history.keep = " + keep.toSeconds() + "s");
        Path disk = LoopDisk.mount(playground, "disk", diskBytes).folder();
        try (NodeProcess node = playground
                .node(disk.resolve("data"), "--config", config.toString())
                .start()) {
            report.accept(Measurement.of("history.keep", "s", (double) keep.toSeconds()));
            report.accept(Measurement.of("the disk", "MiB", (double) (diskBytes >> 20)));
            try (SoakLoad load = new SoakLoad(
                    node, playground.folder(), (long) (TURNS * (double) diskBytes / (double) length.toSeconds()))) {
                for (int span = 1; span <= SPANS; span++) {
                    watch(span, node, load, Files.getFileStore(disk));
                }
                load.finish();
                report.accept(
                        Measurement.of("written by callers", "disks", (double) load.written() / (double) diskBytes));
                report.accept(Measurement.of("rounds of calls, none refused", "rounds", (double) load.rounds()));
            }
            List<String> verdicts = CommandRun.waybill(node, "audit", "verify", "--json")
                    .output()
                    .lines()
                    .toList();
            long differences = 0;
            for (String verdict : verdicts) {
                differences += new CommandRun(0, verdict).number("differences");
            }
            report.accept(Measurement.of(
                    "audit verify, on " + verdicts.size() + " services", "differences", (double) differences));
        }
    }

    /** Reports the highest of each reading in the span. */
    private void watch(int span, NodeProcess node, SoakLoad load, FileStore disk) throws IOException {
        List<Sample> samples = new ArrayList<>();
        Path process = Path.of("/proc", String.valueOf(node.handle().pid()));
        while (samples.size() < SAMPLES_IN_SPAN) {
            BenchLoad.pause(length.dividedBy(SPANS * SAMPLES_IN_SPAN));
            load.requireGoing();
            samples.add(new Sample(
                    (double) ((disk.getTotalSpace() - disk.getUsableSpace()) >> 20),
                    NodeFootprint.residentMebibytes(node),
                    FileOperations.children(process.resolve("task")).size(),
                    FileOperations.children(process.resolve("fd")).size()));
        }
        String name = "part %d of %d: ".formatted(span, SPANS);
        report.accept(Measurement.of(name + "disk in use", "MiB", highest(samples, Sample::disk)));
        report.accept(Measurement.of(name + "resident memory", "MiB", highest(samples, Sample::resident)));
        report.accept(Measurement.of(name + "live heap at its end", "MiB", NodeFootprint.liveHeapMebibytes(node)));
        report.accept(Measurement.of(name + "threads", "threads", highest(samples, Sample::threads)));
        report.accept(Measurement.of(name + "open files", "files", highest(samples, Sample::files)));
    }

    private static double highest(List<Sample> samples, ToDoubleFunction<Sample> reading) {
        return samples.stream().mapToDouble(reading).max().orElseThrow();
    }
}
