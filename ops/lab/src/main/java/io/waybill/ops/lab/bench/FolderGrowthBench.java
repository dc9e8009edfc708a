package io.waybill.ops.lab.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;

/** Measures syncs of ten times the files, of a large folder's rename and of one huge file. Each command has 256 MiB of heap. */
public final class FolderGrowthBench {
    private static final int FEW = 10_000;

    private record Cost(double seconds, double mebibytes) {}

    private final NodePlayground playground;
    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final int mebibytes;

    public FolderGrowthBench(NodePlayground playground, Consumer<Measurement> report, int mebibytes) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
        this.mebibytes = mebibytes;
    }

    public void run() throws IOException {
        node.start();
        copy("warm", FEW);
        Cost few = copy("few", FEW);
        Cost many = copy("many", 10 * FEW);
        report.accept(Measurement.of("100,000 files: send, then receive", "s", many.seconds())
                .versus("10,000 files", few.seconds()));
        report.accept(Measurement.of("100,000 files: an agent's peak memory", "MiB", many.mebibytes())
                .versus("10,000 files", few.mebibytes()));
        rename();
        large();
    }

    private Cost copy(String fileset, int files) throws IOException {
        SampleData.tree(side(fileset, "from").resolve("top"), files, 1000);
        CommandRun.waybill(node, "fs", "create", fileset);
        CommandRun.peer("sync");
        Cost cost = both(fileset);
        BenchLoad.require("files in the copy", files, SampleData.countFiles(side(fileset, "to")));
        return cost;
    }

    private void rename() throws IOException {
        long records = CommandRun.waybill(node, "fs", "show", "few", "--json").number("records");
        long stored = chunkBytes();
        Files.move(side("few", "from").resolve("top"), side("few", "from").resolve("renamed"));
        report.accept(Measurement.of(
                "rename a folder of 10,000 files", "s", both("few").seconds()));
        BenchLoad.require(
                "files in the renamed folder",
                FEW,
                SampleData.countFiles(side("few", "to").resolve("renamed")));
        report.accept(Measurement.of("that rename: log records", "records", (double)
                (CommandRun.waybill(node, "fs", "show", "few", "--json").number("records") - records)));
        report.accept(Measurement.of("that rename: content stored", "bytes", (double) (chunkBytes() - stored)));
    }

    private void large() throws IOException {
        Path file = Files.createDirectories(side("large", "from")).resolve("file");
        try (OutputStream output = Files.newOutputStream(file)) {
            SampleData.writeRandom(output, 1, mebibytes);
        }
        CommandRun.waybill(node, "fs", "create", "large");
        report.accept(Measurement.of(
                "a file of " + mebibytes + " MiB: send, then receive",
                "s",
                both("large").seconds()));
        BenchLoad.require(
                "as the first difference",
                -1,
                Files.mismatch(file, side("large", "to").resolve("file")));
    }

    private Cost both(String fileset) throws IOException {
        long start = System.nanoTime();
        double peak = 0;
        for (String side : List.of("from", "to")) {
            Process agent =
                    playground.start(CommandRun.command(node, "fs", "sync", fileset, side(fileset, side), "--once")
                            .redirectErrorStream(true));
            peak = Math.max(peak, NodeFootprint.peakUntilExit(agent));
            if (agent.exitValue() != 0) {
                throw new IOException(
                        "fs sync failed: " + new String(agent.getInputStream().readAllBytes(), UTF_8));
            }
        }
        return new Cost(BenchLoad.millisSince(start) / 1000, peak);
    }

    private long chunkBytes() throws IOException {
        return NodeFootprint.bytesOnDisk(node.data().resolve("kafka/waybill.chunks-0"));
    }

    private Path side(String fileset, String side) {
        return playground.folder().resolve(fileset + "-" + side);
    }
}
