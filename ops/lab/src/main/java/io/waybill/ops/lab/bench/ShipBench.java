package io.waybill.ops.lab.bench;

import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.lab.measure.SampleTree;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;

/** Ships with the command line to one replica: a tree beside rsync, and a large file before and after an insertion. */
public final class ShipBench {

    private final Path folder;
    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final int mebibytes;
    private int trees;

    public ShipBench(NodePlayground playground, Consumer<Measurement> report, int mebibytes) {
        folder = playground.folder();
        node = playground.node("bench");
        this.report = report;
        this.mebibytes = mebibytes;
    }

    public void run() throws IOException {
        node.start();
        CommandRun.waybill(node, "pkg", "mkdir", "bench");
        for (SampleTree tree : SampleTree.values()) {
            new PeerComparison("ship " + tree.label, "rsync --fsync", report)
                    .ofRuns(
                            "s",
                            () -> shipTree(tree),
                            () -> CommandRun.peer(
                                            "rsync", "-a", "--fsync", write(tree) + "/", folder.resolve("copy" + trees))
                                    .seconds());
        }
        if (mebibytes == 0) {
            return;
        }
        CommandRun.waybill(node, "pkg", "create", "bench/large");
        report.accept(
                Measurement.of("ship " + mebibytes + " MiB", "s", shipLarge(0).seconds()));
        CommandRun again = shipLarge(1);
        report.accept(Measurement.of("again after an insertion", "s", again.seconds()));
        report.accept(
                Measurement.of("again after an insertion: sent", "KiB", (double) again.number("sentBytes") / 1024));
    }

    private double shipTree(SampleTree kind) throws IOException {
        Path tree = write(kind);
        String name = "bench/" + tree.getFileName();
        CommandRun.waybill(node, "pkg", "create", name);
        double seconds = ship(name, tree).seconds();
        BenchLoad.require(
                "files in the replica",
                kind.files,
                SampleData.countFiles(node.data().resolve("replica/" + name)));
        return seconds;
    }

    private Path write(SampleTree kind) throws IOException {
        return kind.writeTo(folder.resolve("tree" + ++trees));
    }

    private CommandRun shipLarge(int inserted) throws IOException {
        Path large = Files.createDirectories(folder.resolve("large"));
        try (OutputStream output = Files.newOutputStream(large.resolve("file"))) {
            SampleData.writeRandom(output, 1, mebibytes / 2);
            output.write(new byte[inserted]);
            SampleData.writeRandom(output, 2, mebibytes - mebibytes / 2);
        }
        CommandRun run = ship("bench/large", large);
        BenchLoad.require(
                "as the first difference",
                -1,
                Files.mismatch(large.resolve("file"), node.data().resolve("replica/bench/large/file")));
        return run;
    }

    private CommandRun ship(String name, Path from) throws IOException {
        return CommandRun.waybill(node, "pkg", "ship", name, "--from", from, "--json");
    }
}
