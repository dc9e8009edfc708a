package io.waybill.ops.lab.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Footprint;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Samples;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;

/** Ten times the files, the rename of a large folder, and one very large file. Each command has a heap of 256 MiB. */
public final class FolderGrowthBench {
    private static final int FEW = 10_000;

    /** What sending a tree and receiving it took. */
    private record Cost(double seconds, double mebibytes) {}

    private final Playground playground;
    private final NodeProcess node;
    private final Consumer<Figure> report;
    private final int mebibytes;

    public FolderGrowthBench(Playground playground, Consumer<Figure> report, int mebibytes) {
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
        report.accept(Figure.of("100,000 files: send, then receive", "s", many.seconds())
                .beside("10,000 files", few.seconds()));
        report.accept(Figure.of("100,000 files: an agent's peak memory", "MiB", many.mebibytes())
                .beside("10,000 files", few.mebibytes()));
        rename();
        large();
    }

    private Cost copy(String fileset, int files) throws IOException {
        Samples.tree(side(fileset, "from").resolve("top"), files, 1000);
        CommandRun.waybill(node, "fs", "create", fileset);
        CommandRun.peer("sync");
        Cost cost = both(fileset);
        Load.require("files in the copy", files, Samples.countFiles(side(fileset, "to")));
        return cost;
    }

    private void rename() throws IOException {
        long records = CommandRun.waybill(node, "fs", "show", "few", "--json").number("records");
        long stored = chunkBytes();
        Files.move(side("few", "from").resolve("top"), side("few", "from").resolve("renamed"));
        report.accept(
                Figure.of("rename a folder of 10,000 files", "s", both("few").seconds()));
        Load.require(
                "files in the renamed folder",
                FEW,
                Samples.countFiles(side("few", "to").resolve("renamed")));
        report.accept(Figure.of("that rename: log records", "records", (double)
                (CommandRun.waybill(node, "fs", "show", "few", "--json").number("records") - records)));
        report.accept(Figure.of("that rename: content stored", "bytes", (double) (chunkBytes() - stored)));
    }

    private void large() throws IOException {
        Path file = Files.createDirectories(side("large", "from")).resolve("file");
        try (OutputStream output = Files.newOutputStream(file)) {
            Samples.noise(output, 1, mebibytes);
        }
        CommandRun.waybill(node, "fs", "create", "large");
        report.accept(Figure.of(
                "a file of " + mebibytes + " MiB: send, then receive",
                "s",
                both("large").seconds()));
        Load.require(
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
            peak = Math.max(peak, Footprint.peakUntilExit(agent));
            if (agent.exitValue() != 0) {
                throw new IOException(
                        "fs sync failed: " + new String(agent.getInputStream().readAllBytes(), UTF_8));
            }
        }
        return new Cost(Load.millisSince(start) / 1000, peak);
    }

    private long chunkBytes() throws IOException {
        return Footprint.bytesOnDisk(node.data().resolve("kafka/waybill.chunks-0"));
    }

    private Path side(String fileset, String side) {
        return playground.folder().resolve(fileset + "-" + side);
    }
}
